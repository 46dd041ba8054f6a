"""Interscale-intercolor SURE-LET: the interscale rule on vectors, with matrices for weights.

Luisier and Blu, "SURE-LET Interscale-Intercolor Wavelet Thresholding for Color Image Denoising",
2007, equation 8. The channels arrive whitened, so the paper's yᵀR⁻¹y is their energy.
"""

import math

from vdenoise.kernels.jit import Floats
from vdenoise.methods.core.context import MethodContext, Removal
from vdenoise.methods.core.let import SMALL, Expansion, below, energy_of, expand
from vdenoise.methods.core.orthonormal import Subband, sure_let


def terms(band: Subband, outputs: int | None = None) -> Expansion:
    scale = SMALL * math.sqrt(len(band.details))
    small_parent = below(energy_of(band.parent()), scale)
    small = below(energy_of(band.details), scale, 2 * band.details[:outputs])
    return expand(band.details, small_parent, small, outputs=outputs)


def denoise(noisy: Floats, context: MethodContext) -> Removal:
    return sure_let(terms, noisy, context)
