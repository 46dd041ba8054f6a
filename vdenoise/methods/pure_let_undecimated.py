"""Undecimated Haar PURE-LET: θ(w) = a w + b w exp(-(w / 3t)⁸), where t² is w's noise variance.

Luisier, Blu and Unser, "Image Denoising in Mixed Poisson-Gaussian Noise", IEEE Transactions on
Image Processing, as given in Blu and Luisier, "Image Denoising and the SURE-LET Methodology", 2010.
The weights minimise PURE in the image domain, to the first order of its Taylor series.
"""

from functools import partial

import numpy as np

from vdenoise.kernels.jit import Floats
from vdenoise.methods.core.borders import tiled
from vdenoise.methods.core.context import MethodContext, Removal
from vdenoise.methods.core.let import Expansion, below, products, zones
from vdenoise.methods.core.redundant import Band, minimise, undecimated_bands
from vdenoise.methods.undecimated import THRESHOLD
from vdenoise.noise.poisson import NoiseLine


def terms(picture: Floats, band: Band, line: NoiseLine) -> Expansion:
    details = band.filters.apply(picture)
    variance = np.maximum(line.variance((band.filters**2).apply(picture)), 0)
    bounded = line.bounded(variance)
    energy = np.square(details) / bounded
    # The noise moves a detail by its variance, and that variance by gain² share w.
    coupling = line.gain**2 * band.share * (variance == bounded)
    drift = details * (2 * variance - energy * coupling.astype(np.float32)) / bounded
    small = below(energy[0], THRESHOLD**2, drift, sharp=True)
    assert small.slope is not None
    values = zones(small)
    divergence = products(values, variance) + products(small.slope, details) * [[1], [-1]]
    return Expansion(values * details, divergence, details)


def denoise(noisy: Floats, context: MethodContext) -> Removal:
    bands = undecimated_bands("haar", context.levels)
    rule = partial(terms, line=context.line)

    def periodic(picture: Floats) -> Removal:
        return minimise([partial(band.pictures, rule, picture) for band in bands], context)

    return tiled(periodic, noisy, context, 1)
