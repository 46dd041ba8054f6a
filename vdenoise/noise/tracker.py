"""A rolling estimate of one plane's noise."""

from dataclasses import replace

import numpy as np

from vdenoise.kernels.jit import Floats
from vdenoise.noise.brightness import KNOTS, Scale
from vdenoise.noise.evidence import STRICT, fit_spectrum, fit_variances, gather, knot_weights, level
from vdenoise.noise.frozen import LENIENT, FrozenNoise
from vdenoise.noise.model import NoiseModel
from vdenoise.noise.sampling import Sample
from vdenoise.noise.still import estimate_still

DECAY = 0.7  # the share of the evidence that outlasts a frame
ENOUGH_BLOCKS = 300  # smaller samples decay more slowly
JUMP = 1.4  # a frame whose variance is off by this factor starts the estimate afresh
CONVERGED = 1.03  # the weights depend on the estimate, so it is refitted until it moves less
MOST_ROUNDS, FAST_ROUNDS = 8, 2  # the second is for raised speed levels
# In coded noise a fit has two fixed points: the noise, and the blocks that the codec skipped.
# Left alone, it stays in whichever its past led to. So each frame the lenient fit starts with no
# brightness below its mean, and the strict fit starts from that, with too few rounds to sink far.
TETHERED_ROUNDS = 3
# A frame that repeats all but a clock, say, differs from the last by less than this share of the
# noise. It says nothing about the noise, so the estimate is held, for a few frames at most.
REPEAT, MOST_HELD = 0.2, 4
STILL_NOISY = 0.5  # if the frames' sum holds less than this share of the noise, the noise has gone
KNOT_TIE = 0.04  # how firmly the variance at one brightness is tied to its neighbours


class Tracker:
    """Follows the noise through one scene. No variance is put below `floor`."""

    def __init__(self, floor: float) -> None:
        self._floor, self._frozen = floor, FrozenNoise()
        self._fits: list[RollingFit] = []
        self._last: NoiseModel | None = None
        self._held = 0

    def update(self, sample: Sample, scale: Scale, is_fast: bool = False) -> NoiseModel:
        """Take in a frame's sample, and return the noise as it now seems.

        The first sample is of one frame alone, and counts for that frame only.
        """
        if not self._fits:
            model = estimate_still(sample, scale, self._floor)
            self._fits = [
                RollingFit(model, strictness, self._floor) for strictness in (STRICT, LENIENT)
            ]
            return model
        strict, lenient = self._fits
        # Frozen noise is rated above what differences show, and would make any frame seem a repeat.
        if self._last and self._held < MOST_HELD and _is_repeat(sample, lenient.model):
            self._held += 1
            return self._last
        rounds = FAST_ROUNDS if is_fast else MOST_ROUNDS
        for fit in self._fits:
            fit.rescale(scale)
        if self._frozen.is_suspected:
            fresh = lenient.update(sample, lenient.lifted(), rounds)
            strict.update(sample, lenient.model, min(rounds, TETHERED_ROUNDS))
        else:
            fresh = lenient.update(sample, lenient.model, rounds)
            strict.update(sample, strict.model, rounds)
        self._last, self._held = self._frozen.choose(strict.model, lenient.model, fresh), 0
        return self._last


def _is_repeat(sample: Sample, model: NoiseModel) -> bool:
    """Whether the noise is still there, but hardly differs from the last frame's."""
    expected = 64 * model.variance_at(sample.brightness)

    def quantile(energies: Floats, share: float) -> float:
        rank = int(share * len(energies))
        return float(np.partition(energies / expected, rank)[rank])

    differences, sums = sample.whole
    return quantile(differences, 0.5) < REPEAT and quantile(sums, 0.25) > STILL_NOISY


class RollingFit:
    """A model of the last frames' evidence, in which `strictness` keeps detail out."""

    def __init__(self, start: NoiseModel, strictness: float, floor: float) -> None:
        self.model, self._strictness, self._floor = start, strictness, floor
        self._totals = np.zeros((3, KNOTS, 8, 8), np.float32)

    def update(self, sample: Sample, model: NoiseModel, rounds: int) -> Floats:
        """Refit, starting from `model`, and return the sample's totals."""
        history = self._totals * DECAY ** min(1, len(sample.sums) / ENOUGH_BLOCKS)
        for _ in range(rounds):
            fresh = gather(sample, model, self._strictness)
            if not 1 / JUMP < level(fresh, model) < JUMP:
                history[:] = 0
            totals = history + fresh
            change = level(totals, model)
            spectrum = fit_spectrum(totals, model.variances)
            variances = fit_variances(totals, spectrum, KNOT_TIE, self._floor)
            model = NoiseModel(spectrum, variances, model.scale)
            if 1 / CONVERGED < change < CONVERGED or variances.max() < CONVERGED * self._floor:
                break
        self.model, self._totals = model, totals
        return fresh

    def lifted(self) -> NoiseModel:
        """The model, with no variance below the picture's mean."""
        weights = knot_weights(self._totals)
        mean = np.float32(self.model.variances @ weights / weights.sum())
        return replace(self.model, variances=np.maximum(self.model.variances, mean))

    def rescale(self, scale: Scale) -> None:
        """Carry the model and the evidence over to a scale that may have changed."""
        if (old := self.model).scale == scale:
            return
        nearest = np.rint(scale.place(old.scale.knots)).astype(int).clip(0, KNOTS - 1)
        self._totals = np.einsum("ok,souv->skuv", np.eye(KNOTS, dtype="f4")[nearest], self._totals)
        self.model = NoiseModel(old.spectrum, old.variance_at(scale.knots), scale)
