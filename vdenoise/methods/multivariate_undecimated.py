"""Multivariate SURE-LET in the undecimated transform: gates on local and on parent energy.

Blu and Luisier, "Image Denoising and the SURE-LET Methodology", 2010. That gives the idea and no
formula; the windows and scales are vdenoise's.
"""

from functools import partial

from vdenoise.kernels.jit import Floats
from vdenoise.methods.core.borders import tiled
from vdenoise.methods.core.context import MethodContext, Removal
from vdenoise.methods.core.filters import gaussian
from vdenoise.methods.core.let import Expansion, below, expand
from vdenoise.methods.core.redundant import Band, local_energy, minimise, undecimated_bands

WINDOW = gaussian(1.2, 2)
QUIET = 4.0
QUIET_PARENT = 6.0


def terms(picture: Floats, band: Band) -> Expansion:
    details = band.filters.apply(picture)
    energy, drift = local_energy(details, band.filters, band, WINDOW)
    quiet = below(energy, QUIET, drift)
    if not band.parent:
        return expand(details, quiet)
    energy, drift = local_energy(band.parent.apply(picture), band.parent, band, WINDOW)
    return expand(details, below(energy, QUIET_PARENT, drift), quiet)


def denoise(noisy: Floats, context: MethodContext) -> Removal:
    bands = undecimated_bands(context.wavelet, context.levels)

    def periodic(picture: Floats) -> Removal:
        return minimise([partial(band.pictures, terms, picture) for band in bands], context)

    return tiled(periodic, noisy, context, 1)
