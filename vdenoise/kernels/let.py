"""The loops of a linear expansion of thresholds: its gates, its normal equations and its sum."""

import numpy as np
from numpy.typing import NDArray

from vdenoise.kernels.jit import Floats, inline, kernel
from vdenoise.kernels.lanes import LANES, load, splat, store, total

RUN = 512  # samples summed in float32, before the sum moves to float64
SHUT = 16  # a gate is exactly 0 below exp(-SHUT), so that its products are never denormal


@inline
def _decay(x: np.float32) -> np.float32:
    """exp(-x) within 3e-6, as a power of a polynomial, which vectorises where `exp` does not."""
    one, t = np.float32(1), x * np.float32(1 / 16)
    tail = np.float32(1 / 6) + t * (np.float32(1 / 24) + t * np.float32(1 / 120))
    value = one / (one + t * (one + t * (np.float32(1 / 2) + t * tail)))
    for _ in range(4):
        value *= value
    return value


@kernel
def gate(energy: Floats, scale: float, sharp: bool, value: Floats, slope: Floats) -> None:
    """exp(-energy / scale), or exp(-(energy / scale)**4) if `sharp`, and its derivative."""
    rate, shut = np.float32(1 / scale), np.float32(SHUT)
    for i in range(energy.size):
        x = min(energy[i] * rate, shut)
        cube = x * x * x
        exponent = min(cube * x, shut) if sharp else x
        level = _decay(exponent) if exponent < shut else np.float32(0)
        value[i] = level
        slope[i] = -rate * level * (np.float32(4) * cube if sharp else np.float32(1))


@kernel
def products(left: Floats, right: Floats, triangle: bool, out: NDArray[np.float64]) -> None:
    """Add `left @ right.T` to `out`; with `triangle`, only on and below the diagonal."""
    size = left.shape[1]
    for begin in range(0, size, RUN):
        end = min(begin + RUN, size)
        whole = end - (end - begin) % LANES
        for i in range(left.shape[0]):
            last = i if triangle else right.shape[0] - 1
            for j in range(0, last + 1, 4):
                j1, j2, j3 = min(j + 1, last), min(j + 2, last), min(j + 3, last)
                a = b = c = d = splat(0)
                for x in range(begin, whole, LANES):
                    value = load(left, (i, x))
                    a += value * load(right, (j, x))
                    b += value * load(right, (j1, x))
                    c += value * load(right, (j2, x))
                    d += value * load(right, (j3, x))
                sums = total(a), total(b), total(c), total(d)
                for k in range(min(4, last + 1 - j)):
                    out[i, j + k] += sums[k]
                    for x in range(whole, end):
                        out[i, j + k] += left[i, x] * right[j + k, x]


@kernel
def combine(weights: Floats, terms: Floats, out: Floats) -> None:
    """`out = weights @ terms`."""
    size = terms.shape[1]
    whole = size - size % LANES
    for row in range(weights.shape[0]):
        out[row, :] = 0
        for k in range(terms.shape[0]):
            weight = weights[row, k]
            for x in range(0, whole, LANES):
                store(out, (row, x), load(out, (row, x)) + weight * load(terms, (k, x)))
            for x in range(whole, size):
                out[row, x] += weight * terms[k, x]
