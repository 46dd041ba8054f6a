"""Allow for noise that a codec has carried over from frame to frame.

At the rates of phones and security cameras, a codec repeats much of a frame's noise in the next, so
differences show only part of it. What gives this away is their shape. Fresh noise is Gaussian in
every coefficient, while a codec leaves most coefficients alone and changes a few by whole steps.
"""

from collections import deque
from dataclasses import replace

import numpy as np

from vdenoise.kernels.fitting import NEXT_TO_NOTHING, weigh
from vdenoise.kernels.jit import Floats
from vdenoise.noise.evidence import knot_weights
from vdenoise.noise.model import NoiseModel
from vdenoise.noise.still import HIGH

# A strict fit settles on the blocks that the codec skipped, so frozen noise gets a fit of its own.
LENIENT = 0.35
CODED = 5  # codecs spend next to nothing on frequencies from this one on
MEMORY = 0.9
# A squared mean magnitude over the mean square is 2 / pi, or 0.637, for Gaussian noise. Below the
# first of these values noise begins to count as frozen, and from the second on it does in full.
SHAPES = (0.628, 0.613)
DOUBT = 0.7  # over the root of the sample's size: two standard errors of that ratio
# After H.264 at CRF 26 to 28, this multiple of the lenient fit's deviation denoises best.
GAIN = 1.33
# Motion that the search missed makes differences uneven too, but leaves the noise its high
# frequencies. Frozen noise has less than these shares of its mean variance there.
HIGH_SHARES = (0.45, 0.6)
# Clean footage that a codec has been over has the same shape. It is told apart by its level, here
# in deviations of noise over the picture's range of brightness.
LEVELS = (0.005, 0.008)
# How much of the noise shows swings with the bits that each frame got, so this share of the model
# outlasts a frame. A real change has still been followed after `RECENT` frames.
STEADINESS, RECENT = 0.88, 5


class FrozenNoise:
    """Follows how much of one plane's noise is hidden from frame differences."""

    def __init__(self) -> None:
        self._sums = np.zeros(3)
        self._last: NoiseModel | None = None
        self._levels: deque[float] = deque(maxlen=RECENT)

    def choose(self, strict: NoiseModel, model: NoiseModel, fresh: Floats) -> NoiseModel:
        """`strict` for fresh noise; for frozen noise, the lenient `model` and what it misses.

        `fresh` are one more frame's lenient totals.
        """
        self._sums = MEMORY * self._sums + weigh(fresh, model.spectrum, model.variances, CODED)
        squares, count, magnitudes = self._sums.tolist()
        shape = magnitudes**2 / (squares * count + NEXT_TO_NOTHING) + DOUBT / count**0.5
        if shape >= SHAPES[0]:
            self._last = None
            self._levels.clear()
            return strict
        weights = knot_weights(fresh)
        weights /= weights.sum()
        level = np.sqrt(model.variances @ weights) / (model.scale.high - model.scale.low)
        sparseness = float(np.interp(-shape, np.negative(SHAPES), (0, 1)))
        share = sparseness * float(np.interp(level, LEVELS, (0, 1)))
        share *= float(np.interp(model.spectrum[HIGH].mean(), HIGH_SHARES, (1, 0)))
        spectrum = strict.spectrum + share * (model.spectrum - strict.spectrum)
        variances = strict.variances * (GAIN**2 * model.variances / strict.variances) ** share
        found = NoiseModel(spectrum, variances.astype(np.float32), model.scale, sparseness)
        self._last = self._steady(found, STEADINESS * sparseness, weights)
        return self._last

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
