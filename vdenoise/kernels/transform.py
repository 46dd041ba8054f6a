"""The 8-point cosine transform, of eight signals at once, one to a lane.

Leaving the coefficients' scales to the caller makes each way 26 additions or multiply-adds.
"""

import numpy as np

from vdenoise.kernels.jit import Floats, inline
from vdenoise.kernels.lanes import Lanes, load, store, transpose_step

SIZE = 8
COSINES = (np.cos(np.outer(range(SIZE), np.arange(SIZE) + 0.5) * np.pi / SIZE) / 2).astype("f4")
COSINES[0] /= np.sqrt(2)
_, C1, C2, C3, C4, C5, C6, C7 = COSINES[:, 0].tolist()  # cos(k * pi / 16) / 2
SCALES = np.array([C4, C1, C2, C3, C4, C3, C2, C1], np.float32)  # which make it orthonormal
TAN1, TAN2, TAN3, ROOT_HALF = C7 / C1, C6 / C2, C5 / C3, 0.5**0.5
EVEN, ODD, THIRD = (C2 / C4) ** 2, (C1 / C4) ** 2, (C3 / C1) ** 2
ODD_INNER = ODD * ROOT_HALF

Eight = tuple[Lanes, ...]


@inline
def load_eight(array: Floats, y: int, x: int, down: int, right: int) -> Eight:
    """Eight vectors from (y, x) on, a step of (down, right) apart."""
    return (
        load(array, (y, x)),
        load(array, (y + down, x + right)),
        load(array, (y + 2 * down, x + 2 * right)),
        load(array, (y + 3 * down, x + 3 * right)),
        load(array, (y + 4 * down, x + 4 * right)),
        load(array, (y + 5 * down, x + 5 * right)),
        load(array, (y + 6 * down, x + 6 * right)),
        load(array, (y + 7 * down, x + 7 * right)),
    )


@inline
def store_eight(array: Floats, y: int, down: int, values: Eight) -> None:
    """Write eight vectors to every `down`-th row of a scratch array, from row `y` on."""
    store(array, (y, 0), values[0])
    store(array, (y + down, 0), values[1])
    store(array, (y + 2 * down, 0), values[2])
    store(array, (y + 3 * down, 0), values[3])
    store(array, (y + 4 * down, 0), values[4])
    store(array, (y + 5 * down, 0), values[5])
    store(array, (y + 6 * down, 0), values[6])
    store(array, (y + 7 * down, 0), values[7])


@inline
def transpose(v: Eight) -> Eight:
    """Swap vectors and lanes."""
    a = transpose_step(v[0], v[1], 1) + transpose_step(v[2], v[3], 1)
    b = transpose_step(v[4], v[5], 1) + transpose_step(v[6], v[7], 1)
    c = transpose_step(a[0], a[2], 2) + transpose_step(a[1], a[3], 2)
    d = transpose_step(b[0], b[2], 2) + transpose_step(b[1], b[3], 2)
    e, f = transpose_step(c[0], d[0], 4), transpose_step(c[1], d[1], 4)
    g, h = transpose_step(c[2], d[2], 4), transpose_step(c[3], d[3], 4)
    return e[0], f[0], g[0], h[0], e[1], f[1], g[1], h[1]


@inline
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


@inline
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
