"""A noise spectrum is the variance of each of a block's 8 x 8 cosine coefficients."""

import numpy as np

from vdenoise.kernels.jit import Floats
from vdenoise.kernels.planes import HALVE_TAPS

SCALES = 4  # a noise model has a spectrum for the plane, and for each of three halvings
WHITE = np.ones((8, 8), np.float32)


def _halving() -> Floats:
    """The matrix that takes one axis of a spectrum to the next coarser scale."""
    bins = np.arange(8)
    stretch = np.array([np.interp(bins / 2, bins, unit) for unit in np.eye(8)]).T
    frequencies = bins * np.pi / 16
    passed, aliased = (
        (np.cos(np.outer(f, bins - 3.5)) @ HALVE_TAPS) ** 2
        for f in (frequencies, np.pi - frequencies)
    )
    return np.asarray(stretch * (passed + aliased)[:, None] / 2, np.float32)


_HALVING = _halving()


def halved_spectra(spectrum: Floats) -> Floats:
    """This spectrum, and those that follow from it at each coarser scale."""
    spectra = [spectrum]
    while len(spectra) < SCALES:
        spectra.append(_HALVING @ spectra[-1] @ _HALVING.T)
    return np.array(spectra)


WHITE_SPECTRA = halved_spectra(WHITE)


_MATCH_WEIGHTS = (1 / 128 + np.pad(np.full((2, 2), 1 / 8), (0, 6))).astype(np.float32).ravel()


def match_variance(spectrum: Floats) -> float:
    """The variance of the white noise that would disturb block matching as much.

    Pictures' gradients lie at low frequencies, so noise there counts for more than its share.
    """
    return float(spectrum.ravel() @ _MATCH_WEIGHTS)


def _subbands() -> dict[str, Floats]:
    bands = {}
    for scale, edge in (("fine", 4), ("medium", 2), ("coarse", 1)):
        low, high = slice(0, edge), slice(edge, 2 * edge)
        corners = {"horizontal": (high, low), "vertical": (low, high), "diagonal": (high, high)}
        for orientation, corner in corners.items():
            band = np.zeros((8, 8), np.float32)
            band[corner] = 1 / edge**2
            bands[f"{scale} {orientation}"] = band.ravel()
    return bands


SUBBANDS = _subbands()
"""Weights that average a flattened spectrum over the octaves of a three-level wavelet transform."""
