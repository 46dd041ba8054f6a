"""The scale of brightness that noise levels are kept against."""

import math
from dataclasses import dataclass

import numpy as np

from vdenoise.compute.planes import PaddedPlane
from vdenoise.kernels.jit import Floats

KNOTS = 17
HEADROOM = 0.06  # a scale reaches at least this share beyond the picture
# Its ends are round numbers, so that it seldom changes, and it covers only the last few frames.
# If it reached back to a scene's start, a segment would have other knots than a single pass.
ROUNDING, COVERED_FRAMES = 1 / 8, 8
_STEPS = np.linspace(0, 1, KNOTS)


def map_brightness(luma: PaddedPlane) -> Floats:
    """A map of luma, smooth enough that its noise hardly shows."""
    return luma.half.half.picture.copy()


@dataclass(frozen=True)
class Scale:
    """Evenly spaced knots of brightness.

    They follow the picture rather than the format: floats have no range, and 16-bit cameras use a
    small part of theirs.
    """

    low: float
    high: float

    @classmethod
    def covering(cls, darkest: float, brightest: float) -> "Scale":
        """A scale that holds both values."""
        room = HEADROOM * (brightest - darkest) + 1e-3 * (1 + abs(brightest))
        step = ROUNDING * 2.0 ** math.floor(math.log2(brightest - darkest + room))
        low, high = math.floor((darkest - room) / step), math.ceil((brightest + room) / step)
        return cls(low * step, high * step)

    @property
    def knots(self) -> Floats:
        """The brightness at each knot."""
        return (self.low + (self.high - self.low) * _STEPS).astype(np.float32)

    def place(self, brightness: Floats) -> Floats:
        """How many knots each value lies above the first."""
        return (brightness - self.low) * ((KNOTS - 1) / (self.high - self.low))
