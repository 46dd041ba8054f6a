"""Notice counts so low that a denoised picture, once rounded to integers, has other light."""

import numpy as np

from vdenoise.frame import FloatFrame, Frame

LINES = 16  # rows that are sampled
POISSON = (0.7, 1.5)  # the variance of white noise over the mean, for counts
TOLERANCE = 0.05  # of the light
FEWEST_COUNTS = 20  # in the sample


def has_lost_light(given: Frame, result: Frame) -> bool:
    """Whether the input counts under one photon a pixel above its floor, and the mean has moved."""
    exact = given.exact if isinstance(given, FloatFrame) else ()
    is_rounded = given.format.depth or any(each.dtype.kind != "f" for each in exact)
    if not is_rounded or min(result.sigma.values()) > POISSON[1]:
        return False
    rows = np.s_[:: max(len(given.planes[0]) // LINES, 1)]
    for before, after in zip(given.picture, result.picture, strict=False):
        floor = float(before[rows].min())
        light = before[rows].mean() - floor
        if FEWEST_COUNTS / before[rows].size < light < 1 < before.shape[1]:
            variance = np.square(np.diff(before[rows].astype(np.float32))).mean() / 2
            if POISSON[0] < variance / light < POISSON[1]:
                return bool(
                    abs(np.rint(after, dtype=np.float32).mean() - before.mean()) > TOLERANCE * light
                )
        if given.format.family == "yuv":
            break
    return False
