"""Multivariate SURE-LET: the interscale rule, with the neighbours in the subband as well.

Blu and Luisier, "Image Denoising and the SURE-LET Methodology", 2010. That gives the idea and no
formula: here a second gate looks at the energy around a coefficient, and the four nearest
coefficients join it as terms.
"""

import numpy as np

from vdenoise.kernels.jit import Floats
from vdenoise.methods.core.context import MethodContext, Removal
from vdenoise.methods.core.filters import ACROSS, DOWN, Filter, gaussian
from vdenoise.methods.core.let import SMALL, Expansion, below, energy_of, expand
from vdenoise.methods.core.orthonormal import Subband, sure_let

WINDOW = gaussian(1.2, 2)
QUIET = 4.0
"""The scale of the gate on local energy. A mean varies less than one square, so it is tighter."""

_EITHER_SIDE = Filter([0.5, 0, 0.5])


def terms(band: Subband) -> Expansion:
    details = band.details
    own_weight = float(WINDOW.down.taps.max()) ** 2
    quiet = below(WINDOW.apply(energy_of(details)), QUIET, 2 * own_weight * details)
    small_parent = below(energy_of(band.parent()), SMALL)
    beside = [_EITHER_SIDE.apply(details, axis) for axis in (DOWN, ACROSS)]
    return expand(np.concatenate([details, *beside]), small_parent, quiet, outputs=1)


def denoise(noisy: Floats, context: MethodContext) -> Removal:
    return sure_let(terms, noisy, context)
