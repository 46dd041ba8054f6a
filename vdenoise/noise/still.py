"""Estimate the noise of a frame that has no earlier one to be compared with.

Texture and noise look alike at low frequencies, so only the high ones are measured, and the rest
follows from taking the noise to be white noise blurred by [b, 1, b] each way.
"""

import numpy as np
from numpy.typing import NDArray

from vdenoise.kernels.fitting import NEXT_TO_NOTHING
from vdenoise.kernels.jit import Floats
from vdenoise.kernels.transform import filtered_variances
from vdenoise.noise.brightness import KNOTS, Scale
from vdenoise.noise.evidence import fit_variances, gather
from vdenoise.noise.model import NoiseModel
from vdenoise.noise.sampling import Sample

FLATTEST = 0.25  # the quantile of the blocks' energies that is the first guess
_ORDER = np.add.outer(np.arange(8), np.arange(8))
HIGH, MIDDLE = _ORDER >= 6, (_ORDER >= 3) & (_ORDER < 6)
# Where even flat places hold this many times more in the middle band than in the high one, a codec
# has emptied the high one, and the middle one is measured.
EMPTIED = 10
ROUNDS = 2
KNOT_TIE = 0.02  # how firmly the variance at one brightness is tied to its neighbours


def _blurred(blur: float) -> Floats:
    power = filtered_variances(np.array([blur, 1, blur], np.float32))
    return np.asarray(np.outer(power, power) / power.mean() ** 2, np.float32)


_SPECTRA = np.array([_blurred(blur) for blur in np.linspace(0, 0.6, 25)])


def estimate_still(sample: Sample, scale: Scale, floor: float) -> NoiseModel:
    """The noise in a sample of one frame. No variance is put below `floor`."""
    high, middle = (np.quantile(sample.sums[:, band].mean(1), FLATTEST) for band in (HIGH, MIDDLE))
    return _fit(sample, scale, floor, MIDDLE if middle > EMPTIED * high else HIGH)


def _fit(sample: Sample, scale: Scale, floor: float, band: NDArray[np.bool]) -> NoiseModel:
    model = NoiseModel(_SPECTRA[0], _first_guess(sample, scale, floor, band), scale)
    for _ in range(ROUNDS):
        totals = gather(sample, model) * band
        energy = (totals[0] / model.variances[:, None, None]).sum(0, np.float64)
        weight = totals[1].sum(0, np.float64) + NEXT_TO_NOTHING
        levels = (energy / _SPECTRA).sum((1, 2), keepdims=True) / weight.sum() + 1e-30
        spectrum = _SPECTRA[(weight * np.log(_SPECTRA * levels)).sum((1, 2)).argmin()]
        model = NoiseModel(spectrum, fit_variances(totals, spectrum, KNOT_TIE, floor), scale)
    return model


def _first_guess(sample: Sample, scale: Scale, floor: float, band: NDArray[np.bool]) -> Floats:
    """At each knot, the energy of its flattest blocks."""
    energies, nearest = sample.sums[:, band].mean(1), np.rint(scale.place(sample.brightness))
    knots = np.unique(nearest)
    lows = [np.quantile(energies[nearest == knot], FLATTEST) for knot in knots]
    return np.asarray(np.maximum(np.interp(range(KNOTS), knots, lows), floor), np.float32)
