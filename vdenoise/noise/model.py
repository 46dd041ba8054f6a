"""One plane's noise: a spectrum, times a variance that follows brightness."""

from dataclasses import dataclass

import numpy as np

from vdenoise.kernels.jit import Floats
from vdenoise.noise.brightness import KNOTS, Scale
from vdenoise.noise.spectrum import WHITE

_STEPS = 15  # table entries from one knot to the next
_POSITIONS = np.arange(_STEPS * (KNOTS - 1) + 1) / _STEPS


@dataclass(frozen=True)
class NoiseModel:
    """Attributes:
    spectrum: Its mean is 1.
    variances: A sample's noise variance at each knot of `scale`.
    """

    spectrum: Floats
    variances: Floats
    scale: Scale

    @classmethod
    def white(cls, variance: float, scale: Scale) -> "NoiseModel":
        """The same noise at every frequency and brightness."""
        return cls(WHITE, np.full(KNOTS, variance, np.float32), scale)

    def variance_at(self, brightness: Floats) -> Floats:
        """The noise variance for each value of `brightness`."""
        table = np.interp(_POSITIONS, np.arange(KNOTS), self.variances).astype(np.float32)
        return table.take(self.scale.place(brightness, _STEPS).astype(np.intp), mode="clip")
