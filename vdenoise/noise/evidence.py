"""Sum up a sample by brightness and coefficient, and fit the model's two halves to the sums.

`totals` has shape (2, knots, 8, 8): weighted energies, then their weights.
"""

import numpy as np
from numpy.typing import NDArray

from vdenoise.kernels import noise
from vdenoise.kernels.jit import Floats
from vdenoise.noise.brightness import KNOTS
from vdenoise.noise.model import NoiseModel
from vdenoise.noise.sampling import Sample

Totals = NDArray[np.float64]

SPECTRUM_TIE = 30.0  # a coefficient with this much weight counts as much as its neighbours do
SAY_POWER = 0.6
WEAKEST = 1e-3  # no coefficient's variance is put below this share of the mean

_KNOT_STEPS = np.diff(np.eye(KNOTS), axis=0)
_KNOT_TIES = _KNOT_STEPS.T @ _KNOT_STEPS
_SMOOTH = np.array([np.convolve(np.pad(e, 1, "edge"), [1, 2, 1], "valid") / 4 for e in np.eye(8)])


def gather(sample: Sample, model: NoiseModel) -> Totals:
    """The totals, with weights that favour the places that `model` finds free of detail."""
    totals = np.zeros((2, KNOTS, 8, 8), np.float32)
    places = model.scale.place(sample.brightness).clip(0, KNOTS - 1)
    precision = np.reciprocal(model.spectrum)
    noise.tally(sample.differences, sample.sums, places, precision, model.variances, totals)
    totals[:, :, 0, 0] = 0
    wide = totals.astype(np.float64)
    wide[1] += 1e-30  # so that weights can divide
    return wide


def level(totals: Totals, model: NoiseModel) -> float:
    """The variance that the totals show, as a multiple of the model's."""
    expected = model.variances[:, None, None] * model.spectrum
    return float((totals[0] / expected).sum() / totals[1].sum())


def fit_spectrum(totals: Totals, variances: Floats) -> Floats:
    """The spectrum that best explains the totals, given the variance at each knot."""
    weight = totals[1].sum(0)
    found = (totals[0] / variances[:, None, None]).sum(0) / weight
    found[0, 0] = np.sqrt(found[0, 1] * found[1, 0])
    logs = np.log(np.maximum(found, WEAKEST * found.mean() + 1e-30))
    trust = weight / (weight + SPECTRUM_TIE)
    logs = trust * logs + (1 - trust) * (_SMOOTH.T @ logs @ _SMOOTH)
    # A block's mean is extrapolated, since flicker and fades would pass for noise there.
    beside = (logs[0, 1] + logs[1, 0]) / 2
    logs[0, 0] = beside + min(max(beside - logs[1, 1], 0), 1)
    spectrum = np.exp(logs - logs.max())
    return np.asarray(spectrum * (64 / spectrum.sum()), np.float32)


def fit_variances(totals: Totals, spectrum: Floats, tie: float, floor: float) -> Floats:
    """The variance at each knot, given the spectrum.

    `tie` is the say that a knot's neighbours have, as a share of all the evidence.
    """
    weight = totals[1].sum((1, 2))
    found = np.maximum((totals[0] / spectrum).sum((1, 2)) / weight, floor)
    # A knot whose variance is too low takes its noise for detail, and gets little weight. A power
    # below 1 leaves it enough say to recover.
    say = weight**SAY_POWER
    say /= say.sum()
    logs = np.linalg.solve(np.diag(say) + tie * _KNOT_TIES, say * np.log(found))
    return np.asarray(np.exp(logs), np.float32)
