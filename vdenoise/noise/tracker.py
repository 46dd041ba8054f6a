"""A rolling estimate of one plane's noise."""

import numpy as np

from vdenoise.kernels import noise
from vdenoise.kernels.jit import Floats
from vdenoise.noise.brightness import KNOTS, Scale
from vdenoise.noise.model import NoiseModel
from vdenoise.noise.sampling import Sample

MEMORY = 0.7  # the share of the evidence that outlasts a frame
ENOUGH_BLOCKS = 300  # smaller samples are remembered for longer
JUMP = 1.4  # a frame whose variance is off by this factor starts the estimate afresh
SETTLED = 1.03  # the weights depend on the estimate, so rounds go on until it moves less than this
MOST_ROUNDS = 8
# Both in coefficients' worth of evidence: how firmly a knot is tied to its neighbours, and a
# coefficient of the spectrum to its.
KNOT_TIE, SPECTRUM_TIE = 1000.0, 30.0
WEAKEST = 1e-3  # no coefficient's variance is put below this share of the mean

_STEPS = np.diff(np.eye(KNOTS), axis=0)
_KNOT_TIES = _STEPS.T @ _STEPS
_SMOOTH = np.array(
    [np.convolve(np.pad(e, 1, "edge"), [0.25, 0.5, 0.25], "valid") for e in np.eye(8)]
)


class Tracker:
    """Follows the noise through one scene. No variance is put below `floor`."""

    def __init__(self, floor: float) -> None:
        self._floor = floor
        self._model: NoiseModel | None = None
        self._totals = np.zeros((2, KNOTS, 8, 8), np.float32)  # as `kernels.noise.tally` has them

    def update(self, sample: Sample, scale: Scale) -> NoiseModel:
        """Take in a frame's sample, and return the noise as it now seems."""
        model = self._rescale(scale) or self._first_guess(sample, scale)
        history = self._totals * MEMORY ** min(1, len(sample.sums) / ENOUGH_BLOCKS)
        places = scale.place(sample.brightness).clip(0, KNOTS - 1)
        for _ in range(MOST_ROUNDS):
            fresh = np.zeros_like(history)
            precision = 1 / model.spectrum
            noise.tally(sample.differences, sample.sums, places, precision, model.variances, fresh)
            fresh[:, :, 0, 0] = 0
            if not 1 / JUMP < _level(fresh, model) < JUMP:
                history[:] = 0
            totals = history + fresh
            is_settled = 1 / SETTLED < _level(totals, model) < SETTLED
            model = self._fit(totals, model)
            if is_settled:
                break
        # One frame alone cannot tell texture from noise as two can, so it leaves no evidence.
        self._model, self._totals = model, totals * sample.is_temporal
        return model

    def _first_guess(self, sample: Sample, scale: Scale) -> NoiseModel:
        low_quartile = np.quantile(sample.differences.mean((1, 2)), 0.25)
        return NoiseModel.white(max(float(low_quartile), self._floor), scale)

    def _rescale(self, scale: Scale) -> NoiseModel | None:
        """Carry the model and the evidence over to a scale that may have grown."""
        old = self._model
        if old is None or old.scale == scale:
            return old
        nearest = np.rint(scale.place(old.scale.knots)).astype(int).clip(0, KNOTS - 1)
        totals = np.zeros_like(self._totals)
        np.add.at(totals, (slice(None), nearest), self._totals)
        self._totals = totals
        return NoiseModel(old.spectrum, old.variance_at(scale.knots), scale)

    def _fit(self, totals: Floats, model: NoiseModel) -> NoiseModel:
        """One round of fitting a spectrum times a variance to the totals."""
        energy, weight = totals.astype(np.float64)
        energy = np.maximum(energy, weight * self._floor * WEAKEST)
        weight += 1e-30
        tie = min(1.0, weight.sum() / (100 * KNOT_TIE))  # scant evidence must not lose to the ties

        found = (energy / model.variances[:, None, None]).sum(0) / weight.sum(0)
        found[0, 0] = np.sqrt(found[0, 1] * found[1, 0])
        logs = np.log(np.maximum(found, WEAKEST * found.mean() + 1e-30))
        trust = weight.sum(0) / (weight.sum(0) + SPECTRUM_TIE)
        logs = trust * logs + (1 - trust) * (_SMOOTH.T @ logs @ _SMOOTH)
        # A block's mean is extrapolated, since flicker and fades would pass for noise there.
        beside = (logs[0, 1] + logs[1, 0]) / 2
        logs[0, 0] = beside + np.clip(beside - logs[1, 1], 0, 1)
        spectrum = np.exp(logs - logs.max())
        spectrum /= spectrum.mean()

        support = weight.sum((1, 2))
        found = np.maximum((energy / spectrum).sum((1, 2)) / support, self._floor)
        logs = np.linalg.solve(
            np.diag(support) + tie * KNOT_TIE * _KNOT_TIES, support * np.log(found)
        )
        return NoiseModel(spectrum.astype(np.float32), np.exp(logs).astype(np.float32), model.scale)


def _level(totals: Floats, model: NoiseModel) -> float:
    """The variance that the totals show, as a multiple of the model's."""
    expected = model.variances[:, None, None] * model.spectrum
    return float((totals[0] / expected).sum() / (totals[1].sum() + 1e-30))
