"""A rolling estimate of one plane's noise."""

import numpy as np

from vdenoise.noise.brightness import KNOTS, Scale
from vdenoise.noise.evidence import fit_spectrum, fit_variances, gather, level
from vdenoise.noise.model import NoiseModel
from vdenoise.noise.sampling import Sample
from vdenoise.noise.still import estimate_still

MEMORY = 0.7  # the share of the evidence that outlasts a frame
ENOUGH_BLOCKS = 300  # smaller samples are remembered for longer
JUMP = 1.4  # a frame whose variance is off by this factor starts the estimate afresh
SETTLED = 1.03  # the weights depend on the estimate, so rounds go on until it moves less than this
MOST_ROUNDS = 8
KNOT_TIE = 0.04  # how firmly the variance at one brightness is tied to its neighbours


class Tracker:
    """Follows the noise through one scene. No variance is put below `floor`."""

    def __init__(self, floor: float) -> None:
        self._floor = floor
        self._model: NoiseModel | None = None
        self._totals = np.zeros((2, KNOTS, 8, 8))

    def update(self, sample: Sample, scale: Scale) -> NoiseModel:
        """Take in a frame's sample, and return the noise as it now seems.

        The first sample is of one frame alone, and counts for that frame only.
        """
        if self._model is None:
            self._model = estimate_still(sample, scale, self._floor)
            return self._model
        model = self._rescale(self._model, scale)
        history = self._totals * MEMORY ** min(1, len(sample.sums) / ENOUGH_BLOCKS)
        for _ in range(MOST_ROUNDS):
            fresh = gather(sample, model)
            if not 1 / JUMP < level(fresh, model) < JUMP:
                history[:] = 0
            totals = history + fresh
            change = level(totals, model)
            spectrum = fit_spectrum(totals, model.variances)
            variances = fit_variances(totals, spectrum, KNOT_TIE, self._floor)
            model = NoiseModel(spectrum, variances, scale)
            if 1 / SETTLED < change < SETTLED or variances.max() < SETTLED * self._floor:
                break
        self._model, self._totals = model, totals
        return model

    def _rescale(self, old: NoiseModel, scale: Scale) -> NoiseModel:
        """Carry the model and the evidence over to a scale that may have grown."""
        if old.scale == scale:
            return old
        nearest = np.rint(scale.place(old.scale.knots)).astype(int).clip(0, KNOTS - 1)
        self._totals = np.einsum("ok,souv->skuv", np.eye(KNOTS)[nearest], self._totals)
        return NoiseModel(old.spectrum, old.variance_at(scale.knots), scale)
