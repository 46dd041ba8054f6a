"""One plane's noise: a spectrum, times a variance that follows brightness."""

from dataclasses import dataclass

import numpy as np

from vdenoise.kernels.fitting import look_up
from vdenoise.kernels.jit import Floats
from vdenoise.noise.brightness import KNOTS, Scale
from vdenoise.noise.spectrum import WHITE


@dataclass(frozen=True)
class NoiseModel:
    """The noise of one plane of one frame.

    Attributes:
        spectrum: The relative variance of each cosine coefficient. Its mean is 1.
        variances: A sample's noise variance at each knot of `scale`.
        coded: How surely it has been through a codec that ties frames together, from 0 to 1.
    """

    spectrum: Floats
    variances: Floats
    scale: Scale
    coded: float = 0.0

    @classmethod
    def white(cls, variance: float, scale: Scale) -> "NoiseModel":
        """The same noise at every frequency and brightness."""
        return cls(WHITE, np.full(KNOTS, variance, np.float32), scale)

    def variance_at(self, brightness: Floats) -> Floats:
        """The noise variance for each value of `brightness`."""
        out = np.empty(brightness.shape, np.float32)
        look_up(brightness.ravel(), self.scale.low, self.scale.high, self.variances, out.ravel())
        return out
