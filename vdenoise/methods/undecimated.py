"""Undecimated SURE-LET: θ(w) = a w + b w (1 - exp(-(w / 3σ)⁸)), weighted in the image domain.

Blu and Luisier, "The SURE-LET Approach to Image Denoising", IEEE Transactions on Image Processing
16(11), 2007. On colour, w is a vector and the weights are matrices.
"""

import math
from functools import partial

from vdenoise.kernels.jit import Floats
from vdenoise.methods.core.borders import tiled
from vdenoise.methods.core.context import MethodContext, Removal
from vdenoise.methods.core.let import Expansion, below, energy_of, expand
from vdenoise.methods.core.redundant import Band, minimise, undecimated_bands

THRESHOLD = 3.0


def terms(picture: Floats, band: Band) -> Expansion:
    details = band.filters.apply(picture)
    scale = THRESHOLD**2 * math.sqrt(len(details))
    small = below(energy_of(details), scale, 2 * details, sharp=True)
    return expand(details, small)


def denoise(noisy: Floats, context: MethodContext) -> Removal:
    bands = undecimated_bands(context.wavelet, context.levels)

    def periodic(picture: Floats) -> Removal:
        return minimise([partial(band.pictures, terms, picture) for band in bands], context)

    return tiled(periodic, noisy, context, 1)
