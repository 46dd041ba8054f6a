"""The soft threshold that the classical methods share."""

import numpy as np

from vdenoise.kernels.jit import Floats
from vdenoise.methods.core.context import Removal


def soft_threshold(details: Floats, threshold: float) -> Removal:
    """Move each coefficient toward 0 by `threshold`."""
    noise = np.clip(details, -threshold, threshold)
    inside = np.count_nonzero(noise == details) / details.size
    return Removal(noise, 2 * float(inside) - mean_square(noise))


def mean_square(values: Floats) -> float:
    return float(np.square(values).mean())
