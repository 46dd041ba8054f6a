"""Sum up a sample by brightness and coefficient, and fit the model's two halves to the sums.

`totals` has shape (3, knots, 8, 8): weighted energies, their weights, and weighted magnitudes.
"""

import numpy as np

from vdenoise.kernels import fitting, noise
from vdenoise.kernels.jit import Floats
from vdenoise.noise.brightness import KNOTS
from vdenoise.noise.model import NoiseModel
from vdenoise.noise.sampling import Sample

STRICT = 3.5  # the strictness that keeps texture out of faint noise


def gather(sample: Sample, model: NoiseModel, strictness: float = STRICT) -> Floats:
    """The totals, with weights that favour the places that `model` finds free of detail."""
    totals = np.zeros((3, KNOTS, 8, 8), np.float32)
    places, precision = model.scale.place(sample.brightness), np.reciprocal(model.spectrum)
    noise.tally(
        sample.differences, sample.sums, places, precision, model.variances, strictness, totals
    )
    totals[:, :, 0, 0] = 0
    return totals


def knot_weights(totals: Floats) -> Floats:
    """How much evidence each knot has. It is never exactly 0."""
    weights: Floats = totals[1].sum((1, 2)) + fitting.NEXT_TO_NOTHING
    return weights


def level(totals: Floats, model: NoiseModel) -> float:
    """The variance that the totals show, as a multiple of the model's."""
    energy, weight, _ = fitting.weigh(totals, model.spectrum, model.variances, 8)
    return energy / weight


def fit_spectrum(totals: Floats, variances: Floats) -> Floats:
    """The spectrum that best explains the totals, given the variance at each knot."""
    spectrum = np.empty((8, 8), np.float32)
    fitting.fit_spectrum(totals, variances, spectrum)
    return spectrum


def fit_variances(totals: Floats, spectrum: Floats, tie: float, floor: float) -> Floats:
    """The variance at each knot, given the spectrum. `tie` holds neighbouring knots together."""
    variances = np.empty(totals.shape[1], np.float32)
    fitting.fit_variances(totals, spectrum, tie, floor, variances)
    return variances
