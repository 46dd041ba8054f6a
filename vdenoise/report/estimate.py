"""Estimate a denoised frame's PSNR without a clean one.

There are two witnesses to a plane's error. The noise that the thresholding expects to have left is
steady, but blind to lost detail. Stein's unbiased risk estimate sees all of the error, but as a
small difference between large numbers, one of which is the noise variance. So the first is moved
toward the second, and further where the error is large beside the noise.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from vdenoise.frame import Frame, Plane
from vdenoise.report.scale import decibels, peak_of

Values = NDArray[np.float64]

_ENOUGH_SAMPLES = 250_000  # of a plane, to measure its change to 0.3%


class Evidence(NamedTuple):
    """Variances in sample values. The last axis of each array is the plane."""

    share: Values  # of the frame's samples
    noise: Values
    left: Values
    change: Values  # the mean square of output less input
    divergence: Values
    fine: Values
    coarse: Values


def gather(noisy: Frame, denoised: Frame) -> Evidence:
    """What a frame from the default engine tells about its own error."""
    found = denoised.findings
    assert found
    planes = list(zip(noisy.format.plane_names, noisy.planes, denoised.planes, strict=False))
    samples = sum(before.size for _, before, _ in planes)
    rows = [
        (
            before.size / samples,
            found.noise[name].sigma ** 2,
            found.left[name],
            _mean_square(before, after),
            found.divergence[name],
            found.noise[name].subbands["fine diagonal"] ** 2,
            found.noise[name].subbands["coarse diagonal"] ** 2,
        )
        for name, before, after in planes
    ]
    return Evidence(*np.transpose(rows))


def estimate(noisy: Frame, denoised: Frame) -> dict[str, float]:
    return {}


def _mean_square(before: Plane, after: Plane) -> float:
    step = before.size // _ENOUGH_SAMPLES // 2 * 2 + 1  # odd, so as to see both fields
    change = np.subtract(before[::step], after[::step], dtype=np.float32)
    return float(np.square(change, out=change).mean())
