"""SURE-LET in an oversampled complex filter bank: θ(w) = a w + b w (1 - exp(-|w|² / (ασ)²)).

After the EUSIPCO 2008 paper on FB-SURE-LET, whose optimised synthesis banks are not published with
it. A tight modulated complex lapped transform with the same k, k' and N stands in for them.
"""

import math
from dataclasses import dataclass
from functools import cache, partial
from itertools import product

import numpy as np

from vdenoise.kernels.jit import Floats
from vdenoise.methods.core.borders import tiled
from vdenoise.methods.core.context import MethodContext, Removal
from vdenoise.methods.core.filters import ACROSS, DOWN, Filter
from vdenoise.methods.core.let import Expansion, below, credible, energy_of, expand, solve
from vdenoise.methods.core.redundant import minimise

STEP = 4  # N
CHANNELS = 3 * STEP  # k' N, which is also the length k N
THRESHOLD = 3.0
"""α, for filters of unit norm. The paper's 3/2 is for filters of norm 1/2."""

_SHARE = 2 * (STEP / CHANNELS) ** 2  # of the synthesis, for a band and its conjugate

Complex = tuple[Filter, Filter]


@dataclass(frozen=True)
class ComplexBand:
    """A band whose coefficients have two channels: their real and imaginary parts."""

    down: Complex
    across: Complex

    def analyse(self, picture: Floats) -> Floats:
        halves = np.concatenate([part.apply(picture, DOWN) for part in self.down])
        real, imaginary = (part.apply(halves, ACROSS) for part in self.across)
        return np.stack([real[0] - imaginary[1], real[1] + imaginary[0]])

    def synthesise(self, parts: Floats) -> Floats:
        real, imaginary = (part.adjoint(parts * np.float32(_SHARE), ACROSS) for part in self.across)
        picture = self.down[0].adjoint(real[0] + imaginary[1], DOWN)
        picture += self.down[1].adjoint(real[1] - imaginary[0], DOWN)
        return picture

    @property
    def variances(self) -> np.ndarray:
        """Of the noise in the two parts, which symmetry leaves uncorrelated: the diagonal of Γ."""
        excess = math.prod(2 * real.covariance(real, 0) - 1 for real, _ in (self.down, self.across))
        return np.array([(1 + excess) / 2, (1 - excess) / 2])


@cache
def bands() -> list[ComplexBand]:
    """One of each conjugate pair."""
    centred = np.arange(CHANNELS) - (CHANNELS - 1) / 2
    window = np.cos(np.pi * centred / CHANNELS) * math.sqrt(2 / CHANNELS)
    waves = window * np.exp(2j * np.pi * np.outer(centred, centred) / CHANNELS)
    filters = [(Filter(wave.real, step=STEP), Filter(wave.imag, step=STEP)) for wave in waves]
    return [ComplexBand(*pair) for pair in product(filters[: CHANNELS // 2], filters)]


def coefficient_terms(picture: Floats, band: ComplexBand) -> Expansion:
    """Two terms, each with the real part above the imaginary one."""
    parts, variances = band.analyse(picture), band.variances
    small = below(energy_of(parts), THRESHOLD**2, 2 * parts)
    each = expand(parts, small)
    divergence = np.einsum("kcc,c->k", each.divergence.reshape(2, 2, 2), variances)
    stacked = parts.reshape(1, -1, parts.shape[2])
    return Expansion(each.terms.reshape(2, *stacked.shape[1:]), divergence[:, None], stacked)


def sample_terms(picture: Floats, band: ComplexBand) -> Expansion:
    each = credible(coefficient_terms(picture, band))
    pictures = [band.synthesise(term.reshape(2, -1, term.shape[1])) for term in each.terms]
    return Expansion(np.stack(pictures), each.divergence * _SHARE)


def in_samples(noisy: Floats, context: MethodContext) -> Removal:
    """FB-SURE-LET-S: the weights minimise the SURE of the picture."""

    def periodic(picture: Floats) -> Removal:
        return minimise([partial(sample_terms, picture, band) for band in bands()], context)

    return tiled(periodic, noisy, context, STEP)


def in_coefficients(noisy: Floats, context: MethodContext) -> Removal:
    """FB-SURE-LET-C: they minimise each band's. The saving is that of the coefficients."""

    def periodic(picture: Floats) -> Removal:
        removals = context.workers.map(
            lambda band: solve(credible(coefficient_terms(picture, band))), bands()
        )
        parts = (each.noise.reshape(2, -1, each.noise.shape[2]) for each in removals)
        noise = np.zeros_like(picture)
        for band, part in zip(bands(), parts, strict=True):
            noise += band.synthesise(part)
        return Removal(noise, 2 * float(np.mean([each.saving for each in removals])))

    return tiled(periodic, noisy, context, STEP)
