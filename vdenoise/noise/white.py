"""Two estimators of white noise in one picture, for the published methods.

MAD is from Donoho (1995), and the eigenfilter from Blu and Luisier, "Image Denoising and the
SURE-LET Methodology", 2010. Each returns 0 for a picture too small to measure.
"""

from collections.abc import Callable
from itertools import combinations

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from vdenoise.kernels import let
from vdenoise.kernels.jit import Floats

MAD_TO_DEVIATION = 1.4826
SIDE = 3  # of the eigenfilter
BLOCK = 25  # the side of the blocks that local variances are taken in

_HIGHPASS = (
    np.array([-1 - 3**0.5, 3 + 3**0.5, -3 + 3**0.5, 1 - 3**0.5], np.float32) / 32**0.5
)  # db2
_PATCHES = 20_000  # are enough to design the filter
_SILENT = 1e-6  # of the largest sample: a residual this small is rounding, in a flat area


def mad(picture: Floats) -> float:
    """The median absolute deviation of the finest diagonal wavelet subband."""
    if min(picture.shape) < _HIGHPASS.size:
        return 0.0
    details = picture
    for _ in range(2):
        count = (len(details) - _HIGHPASS.size) // 2 + 1
        details = np.sum([tap * details[k::2][:count] for k, tap in enumerate(_HIGHPASS)], 0).T
    details = details[np.abs(details) > _SILENT * np.abs(picture).max()]
    if not details.size:
        return 0.0
    return MAD_TO_DEVIATION * float(np.median(np.abs(details - np.median(details))))


def eigenfilter(picture: Floats) -> float:
    """The commonest local deviation, after the unit filter that lets the least energy through."""
    if min(picture.shape) < BLOCK + SIDE:
        return mad(picture)
    patches = sliding_window_view(picture, (SIDE, SIDE))
    stride = max(1, round((picture.size / _PATCHES) ** 0.5))
    sample = np.moveaxis(patches[::stride, ::stride], (2, 3), (0, 1)).reshape(SIDE**2, -1)
    sample = np.ascontiguousarray(sample - sample.mean(0))
    gram = np.zeros((SIDE**2, SIDE**2))
    let.products(sample, sample, False, gram)
    taps = np.linalg.eigh(gram + gram.trace())[1][:, 0]  # the sum rules out the constant filter

    rows, columns = (size // BLOCK for size in patches.shape[:2])
    residual = np.zeros((rows * BLOCK, columns * BLOCK), np.float32)
    for (y, x), tap in np.ndenumerate(taps.reshape(SIDE, SIDE)):
        residual += float(tap) * picture[y : y + rows * BLOCK, x : x + columns * BLOCK]
    strips = np.square(residual, out=residual).reshape(rows, BLOCK, -1).mean(1)
    deviations = np.sqrt(strips.reshape(-1, BLOCK).mean(1))
    deviations = deviations[deviations > _SILENT * np.abs(picture).max()]
    return float(np.exp(mode(np.log(deviations), 1 / BLOCK))) if deviations.size else 0.0


def mode(values: NDArray[np.floating], width: float) -> float:
    """The peak of a histogram smoothed by a Gaussian of deviation `width`."""
    candidates = np.sort(values)[:: max(1, values.size // 64), np.newaxis]
    peak = candidates[np.exp(-0.5 * ((values - candidates) / width) ** 2).sum(1).argmax(), 0]
    for _ in range(8):  # mean shift
        peak = np.average(values, weights=np.exp(-0.5 * ((values - peak) / width) ** 2))
    return float(peak)


def covariance(channels: Floats, deviation: Callable[[Floats], float]) -> NDArray[np.float64]:
    """The noise covariance between channels, from the deviations of their sums and differences.

    It is measured along the principal axes of the finest detail, where most texture falls on one
    axis, and a weak direction is not the small difference of two strong ones.
    """
    if len(channels) == 1:
        return np.array([[deviation(channels[0]) ** 2]])
    detail = np.diff(channels).reshape(len(channels), -1)
    gram = np.zeros((len(channels), len(channels)))
    let.products(np.ascontiguousarray(detail), np.ascontiguousarray(detail), False, gram)
    axes = np.linalg.eigh(gram)[1]
    channels = np.einsum("ca,cyx->ayx", axes.astype(np.float32), channels)
    sigmas = np.array([deviation(channel) for channel in channels])
    correlation = np.eye(len(channels))
    for i, j in combinations(np.flatnonzero(sigmas), 2):
        first, second = channels[i] / float(sigmas[i]), channels[j] / float(sigmas[j])
        together, apart = deviation(first + second) ** 2, deviation(first - second) ** 2
        correlation[i, j] = correlation[j, i] = (together - apart) / (together + apart or 1)
    return np.asarray(axes @ (correlation * np.outer(sigmas, sigmas)) @ axes.T)


ESTIMATORS = {"mad": mad, "eigenfilter": eigenfilter}
