"""The orthonormal 8-point cosine transform, of eight signals at once, one to a lane."""

import numpy as np

from vdenoise.kernels.jit import Floats, inline
from vdenoise.kernels.lanes import Lanes, load, store, transpose_step

SIZE = 8
COSINES = (np.cos(np.outer(range(SIZE), np.arange(SIZE) + 0.5) * np.pi / SIZE) / 2).astype("f4")
COSINES[0] /= np.sqrt(2)
_, C1, C2, C3, C4, C5, C6, C7 = COSINES[:, 0].tolist()  # cos(k * pi / 16) / 2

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
def _odd_part(a: Lanes, b: Lanes, c: Lanes, d: Lanes) -> tuple[Lanes, Lanes, Lanes, Lanes]:
    """Between the odd coefficients and the differences of mirrored samples, either way."""
    return (
        C1 * a + C3 * b + C5 * c + C7 * d,
        C3 * a - C7 * b - C1 * c - C5 * d,
        C5 * a - C1 * b + C7 * c + C3 * d,
        C7 * a - C5 * b + C3 * c - C1 * d,
    )


@inline
def forward(x: Eight) -> Eight:
    """From samples to coefficients."""
    a, b, c, d = x[0] + x[7], x[1] + x[6], x[2] + x[5], x[3] + x[4]
    outer, inner, p, q = a + d, b + c, a - d, b - c
    even = C4 * (outer + inner), C2 * p + C6 * q, C4 * (outer - inner), C6 * p - C2 * q
    odd = _odd_part(x[0] - x[7], x[1] - x[6], x[2] - x[5], x[3] - x[4])
    return even[0], odd[0], even[1], odd[1], even[2], odd[2], even[3], odd[3]


@inline
def inverse(x: Eight) -> Eight:
    """From coefficients to samples."""
    outer, inner = C4 * (x[0] + x[4]), C4 * (x[0] - x[4])
    p, q = C2 * x[2] + C6 * x[6], C6 * x[2] - C2 * x[6]
    a, b, c, d = outer + p, inner + q, inner - q, outer - p
    e, f, g, h = _odd_part(x[1], x[3], x[5], x[7])
    return a + e, b + f, c + g, d + h, d - h, c - g, b - f, a - e
