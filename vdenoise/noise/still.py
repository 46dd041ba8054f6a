"""Estimate the noise of a frame that has no earlier one to be compared with.

Texture and noise look alike at low frequencies, so only the high ones are measured, and the rest
follows from taking the noise to be white noise blurred by [b, 1, b] each way.
"""

import numpy as np

from vdenoise.kernels.jit import Floats
from vdenoise.kernels.transform import COSINES
from vdenoise.noise.brightness import KNOTS, Scale
from vdenoise.noise.evidence import fit_variances, gather
from vdenoise.noise.model import NoiseModel
from vdenoise.noise.sampling import Sample

FLATTEST = 0.1  # the quantile of the blocks' energies that is the first guess
IS_MEASURED = np.add.outer(np.arange(8), np.arange(8)) >= 6
ROUNDS = 2
KNOT_TIE = 0.1  # firmer than with two frames: dark or bright places may all be textured


def _blurred(blur: float) -> Floats:
    power = np.array([np.sum(np.convolve(row, [blur, 1, blur]) ** 2) for row in COSINES])
    return np.asarray(np.outer(power, power) / power.mean() ** 2, np.float32)


_SPECTRA = np.array([_blurred(blur) for blur in np.linspace(0, 0.6, 25)])


def estimate_still(sample: Sample, scale: Scale, floor: float) -> NoiseModel:
    """The noise in a sample of one frame. No variance is put below `floor`."""
    level = max(float(np.quantile(sample.sums.mean((1, 2)), FLATTEST)), floor)
    spectrum = _SPECTRA[0]
    for _ in range(ROUNDS):
        flat = NoiseModel(spectrum, np.full(KNOTS, level, np.float32), scale)
        totals = gather(sample, flat) * IS_MEASURED
        energy, weight = totals.sum(1)
        levels = np.maximum((energy / _SPECTRA).sum((1, 2)) / weight.sum(), floor)
        likeliest = (weight * np.log(_SPECTRA * levels[:, None, None])).sum((1, 2)).argmin()
        spectrum, level = _SPECTRA[likeliest], levels[likeliest]
    variances = fit_variances(totals, spectrum, KNOT_TIE, floor)
    return NoiseModel(spectrum, variances, scale)
