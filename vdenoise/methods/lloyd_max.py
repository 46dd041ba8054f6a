"""Denoising with compression: the MMSE estimate, then Lloyd-Max quantization.

Rangarajan, Venkataramanan and Shah, "Image Denoising Using Wavelets", 2002, section 4.3. The rate
counts each coefficient's code, and not the local variance and code length that a decoder needs.
"""

import math
from functools import cache
from statistics import NormalDist

import numpy as np

from vdenoise.kernels.jit import Floats
from vdenoise.methods import mmse
from vdenoise.methods.core.context import MethodContext, Removal
from vdenoise.methods.core.filters import Filter, Separable
from vdenoise.methods.core.orthonormal import Subband, shrink

MOST_BITS = 5
LOWPASS_BITS = 8
_NEIGHBOURS = Separable(*[Filter([1 / 3] * 3)] * 2)
_ROUNDS = 300  # from the start below, enough for three decimals


@cache
def quantizer(bits: int) -> Floats:
    """The 2**bits values that stand for a unit Gaussian with the least squared error."""
    normal, count = NormalDist(), 1 << bits
    values = math.sqrt(3) * np.array([normal.inv_cdf((i + 0.5) / count) for i in range(count)])
    for _ in range(_ROUNDS):
        edges = [-math.inf, *(values[1:] + values[:-1]) / 2, math.inf]
        values = -np.diff(list(map(normal.pdf, edges))) / np.diff(list(map(normal.cdf, edges)))
    return np.array(values, np.float32)


def quantize(signal: Floats, distortion: float) -> tuple[Floats, float]:
    """Give each coefficient the shortest code within `distortion`; also the mean length."""
    deviation = np.sqrt(_NEIGHBOURS.apply(np.square(signal)))
    pending = np.flatnonzero(deviation)
    scaled = signal.ravel()[pending] / deviation.ravel()[pending]
    coded, length = np.zeros(signal.size, np.float32), 0
    for bits in range(1, MOST_BITS + 1):
        values = quantizer(bits)
        coded[pending] = nearest = values[np.searchsorted((values[1:] + values[:-1]) / 2, scaled)]
        length += pending.size
        too_far = np.square(nearest - scaled) > distortion
        pending, scaled = pending[too_far], scaled[too_far]
    return coded.reshape(signal.shape) * deviation, length / signal.size


def _quantize_uniformly(lowpass: Floats) -> Removal:
    step = float(np.ptp(lowpass)) / ((1 << LOWPASS_BITS) - 1) or 1.0
    steps = (lowpass - lowpass.min()) / step
    return Removal((steps - np.rint(steps)) * step, math.nan, LOWPASS_BITS)


def denoise(noisy: Floats, context: MethodContext) -> Removal:
    def rule(band: Subband) -> Removal:
        coded, bits = quantize(band.details - mmse.rule(band).noise, context.distortion)
        return Removal(band.details - coded, math.nan, bits)

    return shrink(rule, noisy, context, _quantize_uniformly)
