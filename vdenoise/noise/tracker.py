"""A rolling estimate of one plane's noise."""

import math

import numpy as np

from vdenoise.noise.brightness import Scale
from vdenoise.noise.estimator import Kind, estimate
from vdenoise.noise.model import NoiseModel
from vdenoise.noise.sampling import Sample

DECAY = 0.7  # the share of the evidence that outlasts a frame
# The noise has changed if a frame's log variance is off by this much, plus so many of its doubts.
JUMP, JUMP_DOUBTS = 0.1, 3


class Tracker:
    """Averages the estimates of one scene's frames, each weighted by its precision.

    No variance is put below `floor`.
    """

    def __init__(self, kind: Kind, floor: float) -> None:
        self._kind, self._floor = kind, floor
        self._model: NoiseModel | None = None
        self._precision = 0.0

    def update(self, sample: Sample, scale: Scale, most_lasting: float = math.inf) -> NoiseModel:
        """Take in a frame's sample, and return the noise as it now seems.

        A sample of one frame alone counts for that frame only. `most_lasting` is `estimate`'s.
        """
        found = estimate(sample, scale, self._kind, self._floor, most_lasting)
        if sample.is_single:
            return found
        precision = found.trait("doubt") ** -2
        if self._model and not _has_jumped(self._model, found, sample):
            self._precision = DECAY * self._precision + precision
            self._model = self._model.mixed(found, precision / self._precision)
        else:
            self._model, self._precision = found, precision
        return self._model


def _has_jumped(old: NoiseModel, new: NoiseModel, sample: Sample) -> bool:
    before, after = (float(each.variance_at(sample.brightness).mean()) for each in (old, new))
    doubt = max(old.trait("doubt"), new.trait("doubt"))
    return bool(abs(np.log(after / before)) > JUMP + JUMP_DOUBTS * doubt)
