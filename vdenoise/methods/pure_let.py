"""Interscale Haar PURE-LET for Poisson-Gaussian noise, on one frame or with its neighbours.

Luisier, Vonesch, Blu and Unser, "Fast Interscale Wavelet Denoising of Poisson-Corrupted Images",
Signal Processing 90(2), 2010, in the form of
Blu and Luisier, "Image Denoising and the SURE-LET Methodology", 2010.

A Haar scaling coefficient gives the variance of the details beside it. The transform here is
normalised, so one photon moves a coefficient of level j by gain / 2**j.

Neighbouring frames are averaged into a detail as far as they agree with it, and the rule is then
applied to that mean. What shows in one frame only is therefore kept.
"""

from collections.abc import Callable

import numpy as np

from vdenoise.kernels.jit import Floats
from vdenoise.methods.core.context import MethodContext, Removal
from vdenoise.methods.core.let import (
    SMALL,
    Expansion,
    below,
    credible,
    products,
    solve,
    zones,
)
from vdenoise.methods.core.orthonormal import PARENT_WINDOW, Subband, shrink
from vdenoise.noise.poisson import NoiseLine

AGREEMENT = 3.0
"""Two frames differ where the local mean square of their difference is this many variances."""

_LEAST_STEP = 0.02  # of a finite difference, so that float32 resolves it as the gain goes to 0
_OWN_WEIGHT = float(PARENT_WINDOW.down.taps.max()) ** 2

Thresholds = Callable[[Floats, Floats], Floats]


def thresholds(band: Subband, variances: Floats, line: NoiseLine) -> Thresholds:
    """The terms, as a function of the first frame's details and their variance."""
    others, prediction = band.details[1:], band.prediction()
    pooled = line.bounded(variances[:1]) + line.bounded(variances[1:])
    mismatch = np.square(others - band.details[:1]) / pooled
    around = PARENT_WINDOW.apply(mismatch) - _OWN_WEIGHT * mismatch
    lowpass_mismatch = PARENT_WINDOW.apply(np.square(band.lowpass[1:] - band.lowpass[:1]) / pooled)
    likeness = below(lowpass_mismatch, AGREEMENT, sharp=True).value
    count = 1 + likeness.sum(0)
    predicted = (prediction[0] + (likeness * prediction[1:]).sum(0)) / count
    parent_energy = count * np.square(PARENT_WINDOW.apply(np.abs(predicted)))

    def terms(details: Floats, variance: Floats) -> Floats:
        variance = line.bounded(variance)
        change = others - details
        local = around + _OWN_WEIGHT * np.square(change) / pooled
        trust = likeness * below(local, AGREEMENT, sharp=True).value
        mean = details + (trust * change).sum(0) / (1 + trust.sum(0))
        small_parent = below(parent_energy / variance, SMALL)
        small = below(count * np.square(mean) / variance, SMALL)
        guides = (details - mean, predicted) if len(others) else (predicted,)
        by_parent = zones(small_parent)
        return np.concatenate([zones(small_parent, small) * mean, *(by_parent * g for g in guides)])

    return terms


def expansion(band: Subband, line: NoiseLine) -> Expansion:
    """The terms, and PURE's estimate of their inner products with the noise.

    PURE takes a photon from either half of a Haar block: θ⁻ and θ⁺. Read noise enters by their
    derivatives. If its variance is not known apart from the offset, it counts as more photons.
    """
    variances = line.variance(band.lowpass * np.float32(0.5**band.level))
    details, variance = band.details[0], variances[0]
    terms = thresholds(band, variances, line)
    photon = line.gain / (1 << band.level)
    step, fewer = max(photon, _LEAST_STEP), variance - photon**2
    here, minus, plus = (
        terms(*at) for at in ((details, variance), (details - step, fewer), (details + step, fewer))
    )
    divergence = products(plus - minus, np.maximum(variances[:1], 0)) / (2 * step)
    divergence += products(here - (plus + minus) / 2, band.details[:1])
    if line.read_variance and photon > _LEAST_STEP:

        def slope(side: int) -> Floats:
            at, drift = details + side * step, -side * photon * _LEAST_STEP
            rise = terms(at + _LEAST_STEP, fewer + drift) - terms(at - _LEAST_STEP, fewer - drift)
            return rise / np.float32(2 * _LEAST_STEP)

        excess = (slope(-1) + slope(1) - (plus - minus) / step).sum((1, 2))
        divergence += line.read_variance / 2 * excess[:, np.newaxis]
    return Expansion(here, divergence, band.details[:1])


def denoise(frames: Floats, context: MethodContext) -> Removal:
    def rule(band: Subband) -> Removal:
        terms = expansion(band, context.line)
        divergence = credible(terms).divergence
        divergence[-2:] = terms.divergence[-2:]  # the prediction holds none of the detail's noise
        return solve(Expansion(terms.terms, divergence))

    return shrink(rule, frames, context)
