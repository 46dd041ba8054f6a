"""VisuShrink: the universal threshold σ √(2 ln N), for a picture of N samples.

Donoho and Johnstone, "Ideal Spatial Adaptation by Wavelet Shrinkage", Biometrika 81(3), 1994.
"""

import math

import numpy as np

from vdenoise.kernels.jit import Floats
from vdenoise.methods.core.context import MethodContext, Removal
from vdenoise.methods.core.orthonormal import Subband, shrink
from vdenoise.methods.core.thresholds import soft_threshold


def soft(noisy: Floats, context: MethodContext) -> Removal:
    threshold = math.sqrt(2 * math.log(noisy.size))
    return shrink(lambda band: soft_threshold(band.details, threshold), noisy, context)


def hard(noisy: Floats, context: MethodContext) -> Removal:
    threshold = math.sqrt(2 * math.log(noisy.size))

    def rule(band: Subband) -> Removal:
        return Removal(band.details * (np.abs(band.details) <= threshold), math.nan)

    return shrink(rule, noisy, context)
