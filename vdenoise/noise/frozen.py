"""Allow for noise that a codec has carried over from frame to frame.

At the rates of phones and security cameras, a codec repeats much of a frame's noise in the next, so
differences show only part of it. What gives this away is their shape. Fresh noise is Gaussian in
every coefficient, while a codec leaves most coefficients alone and changes a few by whole steps.
"""

from collections import deque
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from vdenoise.kernels.fitting import NEXT_TO_NOTHING, weigh
from vdenoise.kernels.jit import Floats
from vdenoise.noise.evidence import knot_weights
from vdenoise.noise.model import NoiseModel
from vdenoise.noise.still import HIGH

# A strict fit settles on the blocks that the codec skipped, so frozen noise gets a fit of its own.
LENIENT = 0.35
CODED = 5  # the high frequencies begin here, on which codecs often spend next to nothing
DECAY = 0.9  # the share of the sums that outlasts a frame; a shape needs many samples
# A squared mean magnitude over the mean square is 2 / pi, or 0.637, for Gaussian noise, and less
# for sparse noise. Each pair of such shapes says where something begins, and where it is complete.
# The strict fit is erratic at the first sign of a codec, and the lenient one does little harm.
LENIENT_SHAPES = (0.630, 0.620)
FROZEN_SHAPES = (0.628, 0.613)
DOUBT = 0.7  # over the root of the sample's size: two standard errors of a shape
# These multiples of the lenient fit's deviation denoise best after H.264: the first where it has
# frozen some of the noise, and the second where it has frozen most.
GAIN, MOST_GAIN = 1.33, 1.8
MOST_SHAPES = (0.60, 0.55)
# Motion that the search missed makes differences uneven too, but leaves the high frequencies alone.
# So the shape is theirs, unless they hold less than these shares of the mean variance.
HIGH_SHARES = (0.6, 0.45)
# Clean footage that a codec has been over has the same shape. It is told apart by its level, here
# in deviations of noise over the picture's range of brightness.
LEVELS = (0.005, 0.008)
# How much of the noise shows swings with the bits that each frame got, so this share of the model
# outlasts a frame. A real change has still been followed after `RECENT` frames.
STEADINESS, RECENT = 0.88, 5


def _ramp(value: float, ends: tuple[float, float]) -> float:
    """0 up to the first end, and 1 from the second on."""
    return min(max((value - ends[0]) / (ends[1] - ends[0]), 0.0), 1.0)


def _shape(sums: NDArray[np.float64]) -> float:
    """Of the differences that `weigh` has summed."""
    squares, count, magnitudes = sums.tolist()
    return float(magnitudes**2 / (squares * count + NEXT_TO_NOTHING))


class FrozenNoise:
    """Follows how much of one plane's noise is hidden from frame differences."""

    def __init__(self) -> None:
        self._low, self._high = np.zeros(3), np.zeros(3)  # sums below and from `CODED`
        self._last: NoiseModel | None = None  # without the gain
        self._count = 0  # the frames that it rests on
        self._levels: deque[float] = deque(maxlen=RECENT)

    @property
    def is_suspected(self) -> bool:
        """Whether the last frames showed any sign of a codec."""
        return self._last is not None

    def choose(self, strict: NoiseModel, model: NoiseModel, fresh: Floats) -> NoiseModel:
        """`strict` for fresh noise; for frozen noise, the lenient `model` and what it misses.

        `fresh` are one more frame's lenient totals.
        """
        low, whole = (weigh(fresh, model.spectrum, model.variances, side) for side in (CODED, 8))
        self._low = DECAY * self._low + low
        self._high = DECAY * self._high + whole - low
        dullness = _ramp(float(model.spectrum[HIGH].mean()), HIGH_SHARES)
        shape = dullness * _shape(self._low) + (1 - dullness) * _shape(self._high)
        if not (leaning := _ramp(shape, LENIENT_SHAPES)):
            self._last, self._count = None, 0
            self._levels.clear()
            return strict
        weights = knot_weights(fresh)
        weights /= weights.sum()
        level = float(np.sqrt(model.variances @ weights)) / (model.scale.high - model.scale.low)
        share = leaning * _ramp(level, LEVELS)
        coded = _ramp(shape + DOUBT / float(self._low[1]) ** 0.5, FROZEN_SHAPES)
        spectrum = strict.spectrum + share * (model.spectrum - strict.spectrum)
        variances = strict.variances * (model.variances / strict.variances) ** share
        found = NoiseModel(spectrum, variances, model.scale, coded)
        self._count += 1  # a young average gives its first frame no more say than the others
        keep = leaning * min(STEADINESS, 1 - 1 / self._count)
        self._last = self._steady(found, keep, weights)
        gain = (GAIN + (MOST_GAIN - GAIN) * _ramp(shape, MOST_SHAPES)) ** (share * coded)
        return replace(self._last, variances=self._last.variances * gain**2)

    def _steady(self, found: NoiseModel, keep: float, weights: Floats) -> NoiseModel:
        """Blend with the last model, but stay among the levels that the last few frames showed."""
        self._levels.append(float(found.variances @ weights))
        if not (last := self._last):
            return found
        spectrum = found.spectrum + keep * (last.spectrum - found.spectrum)
        variances = found.variances + keep * (last.variance_at(found.scale.knots) - found.variances)
        level = float(variances @ weights)
        variances *= min(max(level, min(self._levels)), max(self._levels)) / level
        return replace(found, spectrum=spectrum, variances=variances)
