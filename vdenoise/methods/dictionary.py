"""Multivariate SURE-LET over two transforms at once: undecimated Haar and a 12 x 12 block DCT.

Blu and Luisier, "Image Denoising and the SURE-LET Methodology", 2010. One system weighs the terms
of both, so that edges go to the wavelets and textures to the cosines.
"""

from collections import defaultdict
from functools import cache, partial
from itertools import product

import numpy as np

from vdenoise.kernels.jit import Floats
from vdenoise.methods.core.borders import tiled
from vdenoise.methods.core.context import MethodContext, Removal
from vdenoise.methods.core.filters import Filter, Separable
from vdenoise.methods.core.let import Expansion
from vdenoise.methods.core.redundant import Band, minimise, undecimated_bands
from vdenoise.methods.multivariate_undecimated import terms

BLOCK = 12
STEP = 2  # between blocks
GROUP = 3  # this many frequencies each way share their weights, which keeps the system small


@cache
def cosine_groups() -> list[list[Band]]:
    """Every band of the overlapping block DCT but the blocks' means."""
    cosines = np.cos(np.outer(np.arange(BLOCK), np.arange(BLOCK) + 0.5) * np.pi / BLOCK)
    filters = [Filter(taps / np.linalg.norm(taps), step=STEP) for taps in cosines]
    groups = defaultdict(list)
    for down, across in product(range(BLOCK), repeat=2):
        if down or across:
            band = Band(Separable(filters[down], filters[across]), (STEP / BLOCK) ** 2)
            groups[down // GROUP, across // GROUP].append(band)
    return list(groups.values())


def group_terms(picture: Floats, bands: list[Band]) -> Expansion:
    first = bands[0].pictures(terms, picture)
    pictures, divergence = first.terms, first.divergence
    for expansion in (band.pictures(terms, picture) for band in bands[1:]):
        pictures += expansion.terms
        divergence += expansion.divergence
    return Expansion(pictures, divergence)


def denoise(noisy: Floats, context: MethodContext) -> Removal:
    groups = [
        [band] for band in undecimated_bands(context.wavelet, context.levels)
    ] + cosine_groups()

    def periodic(picture: Floats) -> Removal:
        return minimise([partial(group_terms, picture, bands) for bands in groups], context)

    return tiled(periodic, noisy, context, STEP)
