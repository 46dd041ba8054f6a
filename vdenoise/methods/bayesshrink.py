"""BayesShrink: in each subband, the soft threshold σ² / σ_x.

Chang, Yu and Vetterli, "Adaptive Wavelet Thresholding for Image Denoising and Compression",
IEEE Transactions on Image Processing 9(9), 2000.
"""

import math

from vdenoise.kernels.jit import Floats
from vdenoise.methods.core.context import MethodContext, Removal
from vdenoise.methods.core.orthonormal import Subband, shrink
from vdenoise.methods.core.thresholds import mean_square, soft_threshold


def rule(band: Subband) -> Removal:
    signal_variance = mean_square(band.details) - 1
    return soft_threshold(band.details, signal_variance**-0.5 if signal_variance > 0 else math.inf)


def denoise(noisy: Floats, context: MethodContext) -> Removal:
    return shrink(rule, noisy, context)
