"""Pointwise SURE-LET: θ(y) = (a1 + a2 exp(-y² / 12σ²)) y.

Luisier, Blu and Unser, "A New SURE Approach to Image Denoising: Interscale Orthonormal Wavelet
Thresholding", IEEE Transactions on Image Processing 16(3), 2007, equation 14.
"""

from vdenoise.kernels.jit import Floats
from vdenoise.methods.core.context import MethodContext, Removal
from vdenoise.methods.core.let import SMALL, Expansion, below, energy_of, expand
from vdenoise.methods.core.orthonormal import Subband, sure_let


def terms(band: Subband) -> Expansion:
    small = below(energy_of(band.details), SMALL, 2 * band.details)
    return expand(band.details, small)


def denoise(noisy: Floats, context: MethodContext) -> Removal:
    return sure_let(terms, noisy, context)
