"""SureShrink: in each subband, the soft threshold that minimises SURE.

Donoho and Johnstone, "Adapting to Unknown Smoothness via Wavelet Shrinkage", JASA 90(432), 1995.
"""

import math

import numpy as np

from vdenoise.kernels.jit import Floats
from vdenoise.methods.core.context import MethodContext, Removal
from vdenoise.methods.core.orthonormal import shrink
from vdenoise.methods.core.thresholds import mean_square, soft_threshold


def threshold(details: Floats) -> float:
    """The hybrid rule: a subband too sparse for SURE to be reliable gets the universal one."""
    count = details.size
    universal = math.sqrt(2 * math.log(count))
    if mean_square(details) - 1 <= math.log2(count) ** 1.5 / math.sqrt(count):
        return universal
    squares = np.sort(np.square(details), axis=None)
    squares = np.append(0.0, squares[squares <= universal**2])
    inside = np.arange(squares.size)
    risk = count - 2 * inside + np.cumsum(squares) + (count - inside) * squares
    return math.sqrt(squares[risk.argmin()])


def denoise(noisy: Floats, context: MethodContext) -> Removal:
    return shrink(
        lambda band: soft_threshold(band.details, threshold(band.details)), noisy, context
    )
