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
# An outlier lies further from the bulk of the picture than `FENCE` times the bulk's own range.
BULK, FENCE, NEAREST_FENCE, SORTED_SQUARES = (0.02, 0.85), 1.5, 1 / 256, 1000
_STEPS = np.linspace(0, 1, KNOTS)


def map_brightness(luma: PaddedPlane) -> Floats:
    """A map of luma, smooth enough that its noise hardly shows."""
    return luma.half.half.copy_picture()


def find_extremes(brightness: Floats) -> tuple[float, float, float]:
    """The least brightness and the greatest, outliers such as a lamp aside, and the greatest."""
    darkest, brightest = float(brightness.min()), float(brightness.max())
    step = max(math.isqrt(brightness.size // SORTED_SQUARES), 1)
    levels = np.sort(brightness[::step, ::step], None)
    dark, bright = (float(levels[int(share * len(levels))]) for share in BULK)
    reach = max(FENCE * (bright - dark), NEAREST_FENCE * (brightest - darkest))
    return max(darkest, dark - reach), min(brightest, bright + reach), brightest


@dataclass(frozen=True)
class Scale:
    """Evenly spaced knots of brightness.

    They follow the picture rather than the format: floats have no range, and 16-bit cameras use a
    small part of theirs. If a lamp is brighter than `high`, the last knot moves out to its `peak`.
    """

    low: float
    high: float
    peak: float = -math.inf

    @classmethod
    def covering(cls, darkest: float, brightest: float, peak: float = -math.inf) -> "Scale":
        """A scale that holds these values."""
        room = HEADROOM * (brightest - darkest) + 1e-3 * (1 + abs(brightest))
        step = ROUNDING * 2.0 ** math.floor(math.log2(brightest - darkest + room))
        low, high = math.floor((darkest - room) / step), math.ceil((brightest + room) / step)
        if peak <= high * step:
            return cls(low * step, high * step)
        return cls(
            low * step, high * step, step * (high + 2 ** math.ceil(math.log2(peak / step - high)))
        )

    def is_near(self, other: "Scale") -> bool:
        """Whether they differ by no more than rounding does, and have the same lamp."""
        shift = max(abs(self.low - other.low), abs(self.high - other.high))
        return shift <= ROUNDING * (self.high - self.low) and self.peak == other.peak

    @property
    def knots(self) -> Floats:
        """The brightness at each knot."""
        knots = (self.low + (self.high - self.low) * _STEPS).astype(np.float32)
        knots[-1] = max(self.high, self.peak)
        return knots

    @property
    def last_step(self) -> float:
        """The share of the way between the last two knots that a usual step covers."""
        return 1 / (1 + max(self.peak - self.high, 0) * (KNOTS - 1) / (self.high - self.low))

    def place(self, brightness: Floats) -> Floats:
        """How many knots each value lies above the first."""
        places = (brightness - self.low) * ((KNOTS - 1) / (self.high - self.low))
        return np.asarray(np.minimum(places, (places - (KNOTS - 2)) * self.last_step + (KNOTS - 2)))
