"""Kernels that measure a sample of 8 x 8 blocks, and map a noise model onto the picture.

The difference of two aligned blocks is noise that was drawn anew, and whatever picture the
alignment missed. Their sum holds the picture, and all of the noise, also that which lasted.
"""

import numpy as np
from numpy.typing import NDArray

from vdenoise.kernels.jit import F, Floats, brief_kernel, inline, kernel
from vdenoise.kernels.lanes import load, prefetch, scratch, splat, spread, sqrt, store, total
from vdenoise.kernels.planes import MARGIN
from vdenoise.kernels.transform import (
    SCALES,
    filtered_variances,
    forward,
    load_eight,
    store_eight,
    transpose,
)
from vdenoise.kernels.warp import CELL, FILTERS, fetch, locate

# The share of white noise that each coefficient keeps after interpolation, by phase.
DIMMING = np.array([filtered_variances(taps) for taps in FILTERS])
SQUARED_SCALES = np.outer(SCALES, SCALES) ** 2
BANDS = 4
BAND_OF = (0, 1, 1, 2, 2, 3, 3, 3)  # each frequency's band, across or down
BAND_WIDTHS = np.bincount(BAND_OF)
_BAND_MEANS = (1 / np.outer(BAND_WIDTHS, np.tile(BAND_WIDTHS, 2))).astype(np.float32)
IS_HIGH = np.add.outer(range(CELL), range(CELL)) >= 5
_HIGH_MEANS = (IS_HIGH / IS_HIGH.sum()).astype(np.float32)


@inline
def _transform(block: Floats) -> None:
    """The cosine transform of the first eight rows of `block`, in place."""
    across = forward(transpose(load_eight(block, 0, 0, 1, 0)))
    store_eight(block, 0, 1, forward(transpose(across)))


@inline
def _has_constant_column(block: Floats) -> bool:
    variation = splat(0)
    for row in range(1, CELL):
        step = load(block, (row, 0)) - load(block, (0, 0))
        variation += step * step
    return bool(total(1 / variation) == np.inf)


@inline
def _fetch_block(padded: Floats, y: int, x: int, reach: int) -> None:
    """Ask for the samples around (y, x) to be cached."""
    for row in range(MARGIN + y - reach, MARGIN + y + reach):
        prefetch(padded, (row, MARGIN + x - reach))
        prefetch(padded, (row, MARGIN + x + reach - 1))


@inline
def _corner(node: int, scale: int, size: int) -> int:
    """Where the block around a node begins in a plane that is halved `scale` times."""
    return max(min((CELL * node >> scale) - CELL // 2, size - CELL), 0)


@inline
def _pool(rows: Floats, out: Floats) -> None:
    """From sums over each band of rows to the bands' means, turned."""
    x = transpose(load_eight(rows, 0, 0, 1, 0))
    for band, sums in enumerate((x[0], x[1] + x[2], x[3] + x[4], x[5] + x[6] + x[7])):
        store(out, (band, 0), sums * load(_BAND_MEANS, (band, 0)))


@kernel
def sample(
    now: Floats,
    before: Floats,
    size: tuple[int, int],
    scale: int,
    nodes: NDArray[np.intp],
    flow: Floats,
    energies: Floats,
    is_ruled: NDArray[np.bool],
) -> None:
    """For the block around each of `nodes`, the mean energies of its difference and its sum.

    The padded planes are halved `scale` times, to `size`. Nodes and flow are those of full size.
    `energies[node, scale, band across]` gets the difference's four bands down, then the sum's.
    Fresh noise gives both its variance in one frame. In place of the block's mean stands the
    squared mean magnitude of the high frequencies, which is low where a codec has made them sparse.

    A block of `now` `is_ruled` if one of its rows or columns is constant, which is written only at
    full size.
    """
    here, rows, there, shrink = scratch(8), scratch(8), scratch(24), F(1 / (1 << scale))
    for n in range(nodes.shape[0]):
        i, j = nodes[min(n + 1, len(nodes) - 1)]
        y, x = CELL * i >> scale, CELL * j >> scale
        _fetch_block(now, y, x, CELL // 2)
        _fetch_block(before, y + int(flow[0, i, j] * shrink), x + int(flow[1, i, j] * shrink), CELL)
        i, j = nodes[n, 0], nodes[n, 1]
        y, x = _corner(i, scale, size[0]), _corner(j, scale, size[1])
        down, right = flow[0, i, j] * shrink, flow[1, i, j] * shrink
        fetch(before, y, x, down, right, there)
        level = now[MARGIN + y, MARGIN + x]  # taken off, so that a constant block gives exactly 0
        for row in range(CELL):
            store(here, (row, 0), load(now, (MARGIN + y + row, MARGIN + x)) - level)
            store(there, (row, 0), load(there, (row, 0)) - level)
        if not scale:
            store_eight(rows, 0, 1, transpose(load_eight(here, 0, 0, 1, 0)))
            is_ruled[n] = _has_constant_column(here) or _has_constant_column(rows)
        _transform(here)
        _transform(there)
        row_phase, column_phase = locate(y, down, 0)[1], locate(x, right, 0)[1]
        missed = shared = splat(0)
        rows[:] = 0
        for u in range(CELL):
            dimming = spread(DIMMING, (row_phase, u)) * load(DIMMING, (column_phase, 0))
            gain = load(SQUARED_SCALES, (u, 0)) / (1 + dimming)
            a, b, band = load(here, (u, 0)), load(there, (u, 0)), BAND_OF[u]
            apart, together = (a - b) * (a - b) * gain, (a + b) * (a + b) * gain
            store(rows, (band, 0), load(rows, (band, 0)) + apart)
            store(rows, (BANDS + band, 0), load(rows, (BANDS + band, 0)) + together)
            missed += sqrt(apart) * load(_HIGH_MEANS, (u, 0))
            shared += sqrt(together) * load(_HIGH_MEANS, (u, 0))
        out = energies[n, scale]
        _pool(rows, out)
        out[0, 0], out[0, BANDS] = total(missed) * total(missed), total(shared) * total(shared)


@kernel
def look_up(
    brightness: Floats, low: float, high: float, last_step: float, variances: Floats, out: Floats
) -> None:
    """Write the variance at each brightness, where the knots run from `low` to `high`.

    The last of them lies further out: a usual step covers `last_step` of the way there.
    """
    last = len(variances) - 1
    origin, step = F(low), F(last / (high - low))
    for n in range(np.uint64(len(out))):
        place = max(F(0), (brightness[n] - origin) * step)
        place = min(place, (place - F(last - 1)) * F(last_step) + F(last - 1), F(last))
        knot = np.uint32(min(int(place), last - 1))
        out[n] = variances[knot] + (place - F(knot)) * (variances[knot + 1] - variances[knot])


@brief_kernel
def multiply_by_rows(values: Floats, rows: Floats) -> None:
    """Multiply a map by a few rows, which run from its top edge to its bottom one, interpolated."""
    for i in range(len(values)):
        place = (i + 0.5) * (len(rows) - 1) / len(values)
        upper, lower, part = rows[int(place)], rows[int(place) + 1], F(place % 1)
        for j in range(values.shape[1]):
            values[i, j] *= upper[j] + part * (lower[j] - upper[j])
