"""Redundant transforms, whose weights must be found together, in the image domain.

A term is F(y) = R θ(D y). Its divergence is the sum of ∂θ_n/∂w_m (D R)_mn, and in a tight frame
D R is the covariance of the coefficients' noise times the band's share of the synthesis.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cache
from itertools import product

import numpy as np

from vdenoise.kernels.jit import Floats
from vdenoise.methods.core.context import MethodContext, Removal
from vdenoise.methods.core.filters import Filter, Separable
from vdenoise.methods.core.let import Expansion, credible, products, solve
from vdenoise.methods.core.wavelets import centre_of, find_wavelet

_GRAM_ROWS = 32  # of the picture, in one thread's share of M


@dataclass(frozen=True)
class Band:
    """One band of a tight frame.

    Attributes:
        filters: Of unit norm, so that the band's noise has unit variance.
        share: The synthesis is the adjoint times this.
        parent: The filters of the same orientation, one level coarser.
    """

    filters: Separable
    share: float
    parent: Separable | None = None

    def pictures(self, terms: Callable[[Floats, "Band"], Expansion], picture: Floats) -> Expansion:
        """The terms that a rule makes of this band of a picture, back in the image domain."""
        return self.synthesise(credible(terms(picture, self)))

    def synthesise(self, expansion: Expansion) -> Expansion:
        """Terms of this band's coefficients, as pictures."""
        pictures = self.filters.adjoint(expansion.terms * np.float32(self.share))
        return Expansion(pictures, expansion.divergence * self.share)


def local_energy(
    values: Floats, source: Separable, band: Band, window: Separable
) -> tuple[Floats, Floats]:
    """The mean square of `values` in a window, and its slope along the noise in `band`.

    `values` are the output of `source`: the band's own filters, or others with the same step.
    """

    def weighted(smooth: Filter, own: Filter, other: Filter) -> Filter:
        lags = range(smooth.start, smooth.start + smooth.taps.size)
        return Filter(smooth.taps * [own.covariance(other, lag) for lag in lags], smooth.start)

    down = weighted(window.down, band.filters.down, source.down)
    across = weighted(window.across, band.filters.across, source.across)
    return window.apply(np.square(values[0])), 2 * Separable(down, across).apply(values)


def minimise(parts: Sequence[Callable[[], Expansion]], context: MethodContext) -> Removal:
    """Build each part's terms, and remove the sum of them all that minimises SURE."""
    expansions = context.workers.map(lambda part: part(), parts)
    divergence = np.concatenate([each.divergence for each in expansions])
    terms = np.empty((len(divergence), *expansions[0].terms.shape[1:]), np.float32)
    end = len(terms)
    while expansions:  # each part is freed as it is copied
        block = expansions.pop().terms
        terms[end - len(block) : end] = block
        end -= len(block)
    tops = range(0, terms.shape[1], _GRAM_ROWS)
    grams = context.workers.map(lambda top: products(terms[:, top : top + _GRAM_ROWS]), tops)
    return solve(Expansion(terms, divergence), np.sum(grams, 0))


@cache
def undecimated_bands(name: str, levels: int) -> list[Band]:
    """The detail bands of the undecimated wavelet transform, each centred on its samples."""
    wavelet = find_wavelet(name)
    low, filters = np.ones(1), []
    for level in range(levels + 1):
        pair = [_cascade(low, each.taps, 1 << level) for each in (wavelet.low, wavelet.high)]
        low = pair[0]
        smooth, detail = (Filter(taps, -int(centre_of(taps))) for taps in pair)
        filters.append(
            [Separable(smooth, detail), Separable(detail, smooth), Separable(detail, detail)]
        )
    return [
        Band(filters[level][way], 0.25 ** (level + 1), filters[level + 1][way])
        for level, way in product(range(levels), range(3))
    ]


def _cascade(before: np.ndarray, taps: Floats, spacing: int) -> np.ndarray:
    out = np.zeros(before.size + (taps.size - 1) * spacing)
    for index, tap in enumerate(taps):
        out[index * spacing :][: before.size] += tap * before
    return out
