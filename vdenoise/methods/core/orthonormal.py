"""The orthonormal wavelet transform, in which each subband is denoised by itself."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from vdenoise.kernels.jit import Floats
from vdenoise.methods.core.borders import extended
from vdenoise.methods.core.context import MethodContext, Removal
from vdenoise.methods.core.filters import ACROSS, DOWN, gaussian
from vdenoise.methods.core.let import Expansion, credible, solve
from vdenoise.methods.core.wavelets import Wavelet, find_wavelet

PARENT_WINDOW = gaussian(1, 2)


@dataclass(frozen=True)
class Subband:
    """The details of one level and orientation.

    Attributes:
        details, lowpass: This subband and the lowpass band of its level, with their channels.
        axes: Those along which it is highpass.
        level: From 1 for the finest.
    """

    details: Floats
    lowpass: Floats
    axes: tuple[int, ...]
    level: int
    wavelet: Wavelet

    def prediction(self) -> Floats:
        """The lowpass band, filtered to look like the details and to line up with them."""
        aligned = self.lowpass
        for axis in self.axes:
            aligned = self.wavelet.compensation.apply(aligned, axis)
        return aligned

    def parent(self) -> Floats:
        """How large each detail is expected to be. Its noise is independent of theirs."""
        return PARENT_WINDOW.apply(np.abs(self.prediction()))


Rule = Callable[[Subband], Removal]


def sure_let(
    terms: Callable[[Subband], Expansion], noisy: Floats, context: MethodContext
) -> Removal:
    """Denoise with the weights of `terms` that minimise each subband's SURE."""
    return shrink(lambda band: solve(credible(terms(band))), noisy, context)


def shrink(
    rule: Rule,
    noisy: Floats,
    context: MethodContext,
    coarsest: Callable[[Floats], Removal] | None = None,
) -> Removal:
    """Apply `rule` to every subband. The last lowpass band is kept, or goes to `coarsest`."""
    wavelet = find_wavelet(context.wavelet)

    def periodic(picture: Floats) -> Removal:
        bands = analyse(picture, wavelet, context)
        removals = context.workers.map(rule, bands)
        kept = Removal(np.zeros_like(removals[-1].noise), 0)
        removals.append(coarsest(bands[-1].lowpass) if coarsest else kept)
        noise = synthesise([each.noise for each in removals], wavelet, context)
        saving = sum(each.saving * each.noise.size for each in removals)
        bits = sum(each.bits * each.noise.size for each in removals)
        return Removal(noise, saving / noise.size, bits / noise.size)

    return extended(periodic, noisy, context, 1 << context.levels)


def analyse(picture: Floats, wavelet: Wavelet, context: MethodContext) -> list[Subband]:
    """Three subbands for each level, from the finest on."""

    def split(source: Floats) -> list[list[Floats]]:
        pair = wavelet.low, wavelet.high
        halves = context.workers.map(lambda each: each.apply(source, DOWN), pair)
        return context.workers.map(lambda half: [each.apply(half, ACROSS) for each in pair], halves)

    bands = []
    for level in range(1, context.levels + 1):
        (picture, across), (down, both) = split(picture)
        for details, axes in ((across, (ACROSS,)), (down, (DOWN,)), (both, (DOWN, ACROSS))):
            bands.append(Subband(details, picture, axes, level, wavelet))
    return bands


def synthesise(bands: list[Floats], wavelet: Wavelet, context: MethodContext) -> Floats:
    """The picture for subbands in the order of `analyse`, and the last lowpass band."""

    def merge(pair: list[Floats], axis: int = ACROSS) -> Floats:
        merged = wavelet.low.adjoint(pair[0], axis)
        merged += wavelet.high.adjoint(pair[1], axis)
        return merged

    picture = bands[-1]
    for first in range(len(bands) - 4, -1, -3):
        across, down, both = bands[first : first + 3]
        picture = merge(context.workers.map(merge, [[picture, across], [down, both]]), DOWN)
    return picture
