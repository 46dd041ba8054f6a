"""The 8-point cosine transform, of several signals at once, one to a lane.

Leaving the coefficients' scales to the caller makes each way 26 additions or multiply-adds.
"""

from collections.abc import Sequence

import numpy as np

from vdenoise.kernels.jit import Floats
from vdenoise.kernels.lanes import LANES, Lanes, evens, interleave, load, odds, pick, store
from vdenoise.kernels.tracing import unrolled

SIZE = 8
COSINES = (np.cos(np.outer(range(SIZE), np.arange(SIZE) + 0.5) * np.pi / SIZE) / 2).astype("f4")
COSINES[0] /= np.sqrt(2)
_, C1, C2, C3, C4, C5, C6, C7 = COSINES[:, 0].tolist()  # cos(k * pi / 16) / 2
SCALES = np.array([C4, C1, C2, C3, C4, C3, C2, C1], np.float32)  # which make it orthonormal
TAN1, TAN2, TAN3, ROOT_HALF = C7 / C1, C6 / C2, C5 / C3, 0.5**0.5
EVEN, ODD, THIRD = (C2 / C4) ** 2, (C1 / C4) ** 2, (C3 / C1) ** 2
ODD_INNER = ODD * ROOT_HALF

# Which vectors each round pairs, and the two orders in which it picks their lanes.
_TRANSPOSE_ROUNDS = (
    (((0, 1), (2, 3), (4, 5), (6, 7)), ([0, 8, 1, 9, 4, 12, 5, 13], [2, 10, 3, 11, 6, 14, 7, 15])),
    (((0, 2), (1, 3), (4, 6), (5, 7)), ([0, 1, 8, 9, 4, 5, 12, 13], [2, 3, 10, 11, 6, 7, 14, 15])),
    (((0, 4), (1, 5), (2, 6), (3, 7)), ([0, 1, 2, 3, 8, 9, 10, 11], [4, 5, 6, 7, 12, 13, 14, 15])),
)

Eight = Sequence[Lanes]


@unrolled
def load_eight(array: Floats, y: int, x: int, down: int, right: int, count: int = LANES) -> Eight:
    """Eight vectors from (y, x) on, a step of (down, right) apart."""
    return [load(array, (y + k * down, x + k * right), count) for k in range(SIZE)]


@unrolled
def store_eight(array: Floats, y: int, down: int, values: Eight) -> None:
    """Write eight vectors to every `down`-th row of a scratch array, from row `y` on."""
    for k, value in enumerate(values):
        store(array, (y + k * down, 0), value)


@unrolled
def transpose(v: Eight) -> Eight:
    """Swap eight vectors and their eight lanes, in shuffles that are single instructions of AVX."""
    for pairs, orders in _TRANSPOSE_ROUNDS:
        v = [pick(order, v[a], v[b]) for a, b in pairs for order in orders]
    return [*v[::2], *v[1::2]]


def to_lanes(v: Eight) -> Eight:
    """From a row of neighbouring blocks in eight vectors, to one block in each lane."""
    if len(v[0]) == SIZE:
        return transpose(v)
    for _ in range(3):
        v = [half(v[k], v[k + 1]) for half in (evens, odds) for k in range(0, SIZE, 2)]
    return v


def from_lanes(v: Eight) -> Eight:
    """The inverse of `to_lanes`."""
    if len(v[0]) == SIZE:
        return transpose(v)
    for _ in range(3):
        v = [half for k in range(SIZE // 2) for half in interleave(v[k], v[k + SIZE // 2])]
    return v


@unrolled
def forward(x: Eight) -> Eight:
    """From samples to coefficients, each divided by its entry in `SCALES`."""
    a, b, c, d = x[0] + x[7], x[1] + x[6], x[2] + x[5], x[3] + x[4]
    e, f, g, h = x[0] - x[7], x[1] - x[6], x[2] - x[5], x[3] - x[4]
    outer, inner, p, q, m, n = a + d, b + c, a - d, b - c, f + g, f - g
    r, s, t, u = e + ROOT_HALF * m, h + ROOT_HALF * n, e - ROOT_HALF * m, h - ROOT_HALF * n
    return (
        outer + inner,
        r + TAN1 * s,
        p + TAN2 * q,
        t - TAN3 * u,
        outer - inner,
        u + TAN3 * t,
        TAN2 * p - q,
        TAN1 * r - s,
    )


@unrolled
def inverse(x: Eight) -> Eight:
    """From what `forward` gives, to eight times the samples."""
    outer, inner, p, q = x[0] + x[4], x[0] - x[4], x[2] + TAN2 * x[6], TAN2 * x[2] - x[6]
    a, b, c, d = outer + EVEN * p, inner + EVEN * q, inner - EVEN * q, outer - EVEN * p
    r, s, t, u = x[1] + TAN1 * x[7], TAN1 * x[1] - x[7], x[3] + TAN3 * x[5], x[5] - TAN3 * x[3]
    e, h, m, n = r + THIRD * t, s + THIRD * u, r - THIRD * t, s - THIRD * u
    f, g = m + n, m - n
    return (
        a + ODD * e,
        b + ODD_INNER * f,
        c + ODD_INNER * g,
        d + ODD * h,
        d - ODD * h,
        c - ODD_INNER * g,
        b - ODD_INNER * f,
        a - ODD * e,
    )


def filtered_variances(taps: Floats) -> Floats:
    """The variance of each coefficient of white noise of variance 1, after a filter."""
    return np.array([np.sum(np.convolve(row, taps) ** 2) for row in COSINES], np.float32)
