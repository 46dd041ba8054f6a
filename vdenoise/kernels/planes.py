"""Moving whole planes in and out of their padding, and between scales.

A padded plane is a float32 array that holds a plane at (MARGIN, MARGIN), mirrored out to the
array's edges, so that other kernels can read past the picture without asking where it ends.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from vdenoise.kernels.jit import Floats, brief_kernel, inline, kernel
from vdenoise.kernels.lanes import (
    LANES,
    backward,
    evens,
    load,
    prefetch,
    splat,
    store,
    zip_high,
    zip_low,
)

MARGIN = 24  # a block of 8 wholly outside the picture, its filter taps, and room to search
CACHE_LINE = 16  # samples

# Halving and doubling are a pair of windowed sincs, so that what survives both keeps its contrast.
HALVE_TAPS = (-0.012, -0.045, 0.117, 0.44, 0.44, 0.117, -0.045, -0.012)
DOUBLE_TAPS = (0.007, -0.068, 0.271, 0.893, -0.133, 0.03)  # a quarter sample before tap 3


def padded_shape(height: int, width: int) -> tuple[int, int]:
    """The size of a plane once it is padded: whole groups of blocks, and the margins."""
    return -(-height // 8) * 8 + 2 * MARGIN, -(-(width + 12) // 64) * 64 + 2 * MARGIN


@inline
def fetch_ahead(padded: Floats, y: int, start: int, count: int) -> None:
    """Ask for `count` samples to be cached, from `start` after the picture's row `y` begins.

    Processors do not follow a dozen rows at once, so kernels ask for their next stripe bit by bit.
    """
    for step in range(0, count, CACHE_LINE):
        prefetch(padded, (MARGIN + y, start + step))


@inline
def _reflect(index: int, size: int) -> int:
    if -size <= index < 2 * size:
        return -1 - index if index < 0 else min(index, 2 * size - 1 - index)
    index %= 2 * size
    return min(index, 2 * size - 1 - index)


@brief_kernel
def mirror(padded: Floats, height: int, width: int, top: int, bottom: int) -> None:
    """Fill those parts of the margins that mirror rows `top` to `bottom` of the picture."""
    for y in range(top, min(bottom, height)):
        row = padded[MARGIN + y]
        if row.size - MARGIN < 2 * width:
            for x in range(0, MARGIN, LANES):
                store(row, x, backward(load(row, 2 * MARGIN - LANES - x)))
            for start in range(MARGIN + width, row.size, LANES):
                x = min(start, row.size - LANES)
                store(row, x, backward(load(row, 2 * (MARGIN + width) - LANES - x)))
        else:  # a narrow picture is mirrored over and over
            for x in range(row.size):
                row[x] = row[MARGIN + _reflect(x - MARGIN, width)]
    for outside in range(-MARGIN, padded.shape[0] - MARGIN - height):
        y = MARGIN + outside + height * (outside >= 0)
        source = _reflect(y - MARGIN, height)
        if top <= source < bottom:
            for x in range(0, padded.shape[1], LANES):
                store(padded, (y, x), load(padded, (MARGIN + source, x)))


@kernel
def halve(fine: Floats, coarse: Floats, line: Floats, width: int, top: int, bottom: int) -> None:
    """Low-pass and decimate `fine` into rows `top` to `bottom` of `coarse`, which is `width` wide.

    `line` is room for one row of `fine`.
    """
    for y in range(top, bottom):
        for x in range(0, line.size, LANES):
            prefetch(fine, (MARGIN + 2 * y + 5, 2 * x))
            column = splat(0)
            for tap in range(8):
                column += HALVE_TAPS[tap] * load(fine, (MARGIN + 2 * y - 3 + tap, x))
            store(line, x, column)
        for x in range(0, width, LANES):
            left, right = splat(0), splat(0)
            for tap in range(8):
                left += HALVE_TAPS[tap] * load(line, MARGIN + 2 * x - 3 + tap)
                right += HALVE_TAPS[tap] * load(line, MARGIN + 2 * x + 5 + tap)
            store(coarse, (MARGIN + y, MARGIN + x), evens(left, right))


@kernel
def double(coarse: Floats, fine: Floats, line: Floats, width: int, top: int, bottom: int) -> None:
    """Interpolate `coarse` into rows `top` to `bottom` of `fine`, which is `width` wide.

    `line` is room for one row of `coarse`.
    """
    for y in range(top, bottom):
        step = 1 - 2 * (y & 1)  # odd rows take the same taps backward
        for x in range(0, line.size, LANES):
            column = splat(0)
            for tap in range(6):
                column += DOUBLE_TAPS[tap] * load(coarse, (MARGIN + y // 2 + step * (tap - 3), x))
            store(line, x, column)
        for x in range(0, (width + 1) // 2, LANES):
            even, odd = splat(0), splat(0)
            for tap in range(6):
                even += DOUBLE_TAPS[tap] * load(line, MARGIN + x - 3 + tap)
                odd += DOUBLE_TAPS[tap] * load(line, MARGIN + x + 3 - tap)
            store(fine, (MARGIN + y, MARGIN + 2 * x), zip_low(even, odd))
            store(fine, (MARGIN + y, MARGIN + 2 * x + LANES), zip_high(even, odd))


@kernel
def mix(
    sources: tuple[Floats, Floats, Floats, Floats],
    weights: Floats,
    peak: float,
    out: NDArray[Any],
    margin: int,
    width: int,
    top: int,
    bottom: int,
) -> None:
    """Write rows of a weighted sum of four padded planes into `out`, at (`margin`, `margin`).

    A fifth weight is added as it is. A `peak` above 0 says that `out` holds integers up to there.
    """
    p, q, r, s, offset = weights[0], weights[1], weights[2], weights[3], weights[4]
    half, lowest, highest = np.float32(0.5), np.float32(0), np.float32(peak)
    for y in range(top, bottom):
        a, b = sources[0][MARGIN + y, MARGIN:], sources[1][MARGIN + y, MARGIN:]
        c, d = sources[2][MARGIN + y, MARGIN:], sources[3][MARGIN + y, MARGIN:]
        row = out[margin + y, margin:]
        for x in range(width):
            value = offset + p * a[x] + q * b[x] + r * c[x] + s * d[x]
            if peak:
                value = np.float32(np.int32(min(max(value + half, lowest), highest)))
            row[x] = value
