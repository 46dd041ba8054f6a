"""The scale of brightness that noise levels are kept against."""

from dataclasses import dataclass

import numpy as np

from vdenoise.canvas import Canvas
from vdenoise.kernels.jit import Floats

KNOTS = 17
HEADROOM = 0.1  # a scale reaches this share beyond the picture, so that it seldom has to grow
_STEPS = np.linspace(0, 1, KNOTS)


def map_brightness(luma: Canvas) -> Floats:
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
    def covering(cls, darkest: float, brightest: float, old: "Scale | None") -> "Scale":
        """`old` if it holds both values, or else a scale that holds it and them."""
        if old and old.low <= darkest and brightest <= old.high:
            return old
        room = HEADROOM * (brightest - darkest) + 1e-3 * (1 + abs(brightest))
        low, high = darkest - room, brightest + room
        return cls(min(low, old.low), max(high, old.high)) if old else cls(low, high)

    @property
    def knots(self) -> Floats:
        """The brightness at each knot."""
        return (self.low + (self.high - self.low) * _STEPS).astype(np.float32)

    def place(self, brightness: Floats) -> Floats:
        """How many knots each value lies above the first."""
        return (brightness - self.low) * ((KNOTS - 1) / (self.high - self.low))
