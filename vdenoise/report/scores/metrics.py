"""PSNR and SSIM of a frame against a clean one, at their own depth. Alpha is not scored."""

import math

import cv2
import numpy as np

from vdenoise.frame import Frame, Plane
from vdenoise.kernels.lanes import LANES
from vdenoise.kernels.similarity import WINDOW, similarity
from vdenoise.report.scale import decibels, luma_of, peak_of

_STRIP_ROWS = 54  # with the window's ten more, two strips of 1080p stay in a 1 MB cache


def psnrs(clean: Frame, test: Frame) -> dict[str, float]:
    """`psnr` over all samples, and `psnr_y` and so on for each plane."""
    peak = peak_of(clean.format)
    scores, errors, samples = {}, 0.0, 0
    for name, a, b in zip(clean.format.plane_names, clean.planes, test.planes, strict=False):
        error = cv2.norm(a, b, cv2.NORM_L2SQR)
        scores[f"psnr_{name}"] = decibels(error / a.size, peak)
        errors, samples = errors + error, samples + a.size
    return {"psnr": decibels(errors / samples, peak), **scores}


def ssim(clean: Plane, test: Plane, peak: float) -> float:
    """The mean over every 11 x 11 Gaussian window that fits, or NaN if none does."""
    rows, columns = (side - WINDOW + 1 for side in clean.shape)
    if min(rows, columns) < 1:
        return math.nan
    counted = (np.arange(-(-columns // LANES) * LANES) < columns).astype(np.float32)
    sums, gaps = np.zeros((2, _STRIP_ROWS + WINDOW - 1, counted.size + 2 * LANES), np.float32)
    lines = np.empty((4, sums.shape[1]), np.float32)
    result = 0.0
    for top in range(0, rows, _STRIP_ROWS):
        a, b = (plane[top : top + len(sums)].astype(np.float32) for plane in (clean, test))
        height, width = a.shape
        np.add(a, b, out=sums[:height, :width])
        np.subtract(a, b, out=gaps[:height, :width])
        result += similarity(sums[:height], gaps[:height], counted, lines, float(peak))
    return float(result / (rows * columns))


def scores(clean: Frame, test: Frame) -> dict[str, float]:
    """Every measure, under its name in a report."""
    return {
        **psnrs(clean, test),
        "ssim": ssim(luma_of(clean), luma_of(test), peak_of(clean.format)),
    }
