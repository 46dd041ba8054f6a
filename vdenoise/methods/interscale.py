"""Interscale SURE-LET: one pointwise rule under small parents, and another under large ones.

Luisier, Blu and Unser, "A New SURE Approach to Image Denoising: Interscale Orthonormal Wavelet
Thresholding", IEEE Transactions on Image Processing 16(3), 2007, equation 21.
"""

from vdenoise.kernels.jit import Floats
from vdenoise.methods.core.context import MethodContext, Removal
from vdenoise.methods.core.let import SMALL, Expansion, below, energy_of, expand
from vdenoise.methods.core.orthonormal import Subband, sure_let


def terms(band: Subband) -> Expansion:
    small_parent = below(energy_of(band.parent()), SMALL)
    small = below(energy_of(band.details), SMALL, 2 * band.details)
    return expand(band.details, small_parent, small)


def denoise(noisy: Floats, context: MethodContext) -> Removal:
    return sure_let(terms, noisy, context)
