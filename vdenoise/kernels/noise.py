"""Kernels that measure a sample of 8 x 8 blocks, and map a noise model onto the picture.

The difference of two aligned blocks is noise that was drawn anew, and whatever picture the
alignment missed. Their sum holds the picture, and all of the noise, also that which lasted.
"""

from functools import reduce
from itertools import product
from operator import add, sub

import numpy as np
from numpy.typing import NDArray

from vdenoise.kernels.cells import CELL, locate, rows_of
from vdenoise.kernels.jit import F, Floats, Padded, brief_kernel, kernel
from vdenoise.kernels.lanes import (
    WIDE,
    Lanes,
    add_within,
    item,
    lanes_below,
    load,
    load_within,
    maximum,
    minimum,
    prefetch,
    splat,
    sqrt,
    store,
    total,
    vector,
    weigh,
)
from vdenoise.kernels.planes import MARGIN
from vdenoise.kernels.tracing import unrolled
from vdenoise.kernels.transform import (
    SCALES,
    Eight,
    filtered_variances,
    forward,
    load_eight,
    transpose,
)
from vdenoise.kernels.warp import FILTERS, TAPS, moved

# The share of white noise that each coefficient keeps after interpolation, by phase.
DIMMING = np.array([filtered_variances(taps) for taps in FILTERS])
SQUARED_SCALES = np.outer(SCALES, SCALES) ** 2
BANDS = 4
BAND_OF = (0, 1, 1, 2, 2, 3, 3, 3)  # each frequency's band, across or down
BAND_WIDTHS = np.bincount(BAND_OF)
_BAND_MEANS = (1 / np.outer(BAND_WIDTHS, np.tile(BAND_WIDTHS, 2))).astype(np.float32)
IS_HIGH = np.add.outer(range(CELL), range(CELL)) >= 5
_HIGH_MEANS = (IS_HIGH / IS_HIGH.sum()).astype(np.float32)
_LOOKED_UP = 4 * WIDE  # values at a time
_HALF, _TINY = CELL // 2, np.finfo(np.float32).tiny


def _transform(rows: Eight) -> Eight:
    return forward(transpose(forward(transpose(rows))))


@unrolled
def _fetch_block(padded: Padded, y: int, x: int, reach: int) -> None:
    """Ask for the samples around (y, x) to be cached."""
    for row, column in product(range(-reach, reach), (-reach, reach - 1)):
        prefetch(padded, (MARGIN + y + row, MARGIN + x + column))


@unrolled
def _corner(sample: int, size: int) -> int:
    """Where the block around a sample begins."""
    return maximum(minimum(sample - _HALF, size - CELL), 0)


@unrolled
def _constant_lines(padded: Padded, y: int, x: int) -> int:
    """Bits that are set where the block at (y, x) has a constant row or column."""
    rows = load_eight(padded, MARGIN + y, MARGIN + x, 1, 0)
    steps = ([each - lines[0] for each in lines[1:]] for lines in (rows, transpose(rows)))
    return lanes_below(minimum(*(weigh(each, each) for each in steps)), _TINY)


@unrolled
def _compare(
    now: Padded,
    before: Padded,
    corner: tuple[int, int],
    shift: tuple[float, float],
    tables: tuple[Floats, Floats],
    out: Floats,
) -> tuple[float, float]:
    """Write one block's bands. Returns the mean magnitudes of the difference and of the sum."""
    (y, x), (filters, dimmings) = corner, tables
    down, across = map(locate, corner, shift, before.shape)
    here = load_eight(now, MARGIN + y, MARGIN + x, 1, 0)
    there = rows_of(moved(before, down, across, filters, TAPS))
    level = item(now, (MARGIN + y, MARGIN + x))  # taken off, so that a constant block gives 0
    here, there = (_transform([row - level for row in each]) for each in (here, there))
    gains = [
        vector(SQUARED_SCALES[u])
        / (item(dimmings, (down[1], u)) * load(dimmings, (across[1], 0)) + 1)
        for u in range(CELL)
    ]
    bands: list[Lanes] = []
    sizes = []
    for combine in (sub, add):
        values = list(map(combine, here, there))
        energies = [each * each * gain for each, gain in zip(values, gains, strict=True)]
        bands += _pool(energies)
        sizes.append(total(weigh([*map(vector, _HIGH_MEANS)], [*map(sqrt, energies)])))
    for band, sums in enumerate(_pool(transpose(bands))):
        store(out, (band, 0), sums * vector(_BAND_MEANS[band]))
    return sizes[0], sizes[1]


def _pool(x: Eight) -> Eight:
    """The sum of each band."""
    return [reduce(add, (x[u] for u in range(CELL) if BAND_OF[u] == k)) for k in range(BANDS)]


@kernel
def sample(
    now: Padded,
    before: Padded,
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
    shrink = F(1 / (1 << scale))
    for n in range(len(nodes)):
        i, j = nodes[minimum(n + 1, len(nodes) - 1), 0], nodes[minimum(n + 1, len(nodes) - 1), 1]
        y, x = CELL * i >> scale, CELL * j >> scale
        down, right = item(flow, (0, i, j)) * shrink, item(flow, (1, i, j)) * shrink
        _fetch_block(now, y, x, _HALF)
        _fetch_block(before, y + int(down), x + int(right), CELL)
        i, j = nodes[n, 0], nodes[n, 1]
        y, x = _corner(CELL * i >> scale, size[0]), _corner(CELL * j >> scale, size[1])
        shift = item(flow, (0, i, j)) * shrink, item(flow, (1, i, j)) * shrink
        out = energies[n, scale]
        if not scale:
            is_ruled[n] = _constant_lines(now, y, x) != 0
        missed, shared = _compare(now, before, (y, x), shift, (FILTERS, DIMMING), out)
        out[0, 0], out[0, BANDS] = missed * missed, shared * shared


@unrolled
def _place(steps: Lanes, last: int, last_step: float) -> Lanes:
    steps = maximum(steps, 0)
    return minimum(minimum(steps, (steps - (last - 1)) * last_step + (last - 1)), last)


@unrolled
def _add_knot(sums: Lanes, place: Lanes, variances: Floats, knot: int) -> Lanes:
    tent = maximum(minimum(place - (knot - 1), (knot + 1) - place), 0)
    return sums + tent * item(variances, knot)


@kernel
def look_up(
    brightness: Floats, low: float, high: float, last_step: float, variances: Floats, out: Floats
) -> None:
    """Add the variance at each brightness, where the knots run from `low` to `high`.

    The last of them lies further out: a usual step covers `last_step` of the way there.
    """
    origin, step = F(low), F((len(variances) - 1) / (high - low))
    for n in range(0, len(out), _LOOKED_UP):
        steps = (load_within(brightness, (n,), _LOOKED_UP) - origin) * step
        place, sums = _place(steps, len(variances) - 1, last_step), splat(0, _LOOKED_UP)
        for knot in range(len(variances)):
            sums = _add_knot(sums, place, variances, knot)
        add_within(out, (n,), sums)


@brief_kernel
def multiply_by_rows(values: Floats, rows: Floats) -> None:
    """Multiply a map by a few rows, which run from its top edge to its bottom one, interpolated."""
    for i in range(len(values)):
        place = (i + 0.5) * (len(rows) - 1) / len(values)
        row, part = int(place), F(place - int(place))
        for j in range(values.shape[1]):
            upper, lower = item(rows, (row, j)), item(rows, (row + 1, j))
            values[i, j] *= upper + part * (lower - upper)
