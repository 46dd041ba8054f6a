"""Kernels that measure noise on a sample of 8 x 8 blocks.

The difference of two aligned blocks is noise, and whatever picture the alignment missed. Their sum
shows where there is picture to miss, and its noise is independent of the difference's. So weighting
the differences by how empty the sums are leaves out the picture without biasing the noise.
"""

import numpy as np
from numpy.typing import NDArray

from vdenoise.kernels.jit import F, Floats, inline, kernel
from vdenoise.kernels.lanes import (
    load,
    maximum,
    prefetch,
    scratch,
    splat,
    spread,
    sqrt,
    store,
    total,
)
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
SQUARED_SCALES[0, 0] = 0
COARSE = 3  # frequencies, where pictures stand furthest above noise
IS_COARSE = (np.arange(CELL) < COARSE).astype(np.float32)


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


@kernel
def sample(
    now: Floats,
    before: Floats,
    flow: Floats,
    nodes: NDArray[np.intp],
    differences: Floats,
    sums: Floats,
    summary: Floats,
    is_ruled: NDArray[np.bool],
) -> None:
    """For the block around each of `nodes`, the energy of each coefficient of difference and sum.

    Both are scaled so that noise gives them its variance in one frame. The means are left out.
    The rows of `summary` are their totals, then those of the lowest `COARSE` frequencies each way.
    A block of `now` `is_ruled` if one of its rows or columns is constant.
    """
    here, turned, there = scratch(8), scratch(8), scratch(24)
    for n in range(nodes.shape[0]):
        i, j = nodes[min(n + 1, len(nodes) - 1)]
        _fetch_block(now, CELL * i, CELL * j, CELL // 2)
        _fetch_block(before, CELL * i + int(flow[0, i, j]), CELL * j + int(flow[1, i, j]), CELL)
        i, j = nodes[n, 0], nodes[n, 1]
        y, x = CELL * i - CELL // 2, CELL * j - CELL // 2
        down, right = flow[0, i, j], flow[1, i, j]
        fetch(before, y, x, down, right, there)
        level = now[MARGIN + y, MARGIN + x]  # taken off, so that a constant block gives exactly 0
        for row in range(CELL):
            store(here, (row, 0), load(now, (MARGIN + y + row, MARGIN + x)) - level)
            store(there, (row, 0), load(there, (row, 0)) - level)
        store_eight(turned, 0, 1, transpose(load_eight(here, 0, 0, 1, 0)))
        is_ruled[n] = _has_constant_column(here) or _has_constant_column(turned)
        _transform(here)
        _transform(there)
        row_phase, column_phase = locate(y, down, 0)[1], locate(x, right, 0)[1]
        missed = shared = splat(0)
        for u in range(CELL):
            dimming = spread(DIMMING, (row_phase, u)) * load(DIMMING, (column_phase, 0))
            scale = load(SQUARED_SCALES, (u, 0)) / (1 + dimming)
            a, b = load(here, (u, 0)), load(there, (u, 0))
            apart, together = (a - b) * (a - b) * scale, (a + b) * (a + b) * scale
            store(differences, (n, u, 0), apart)
            store(sums, (n, u, 0), together)
            missed, shared = missed + apart, shared + together
            if u == COARSE - 1:
                summary[2, n] = total(missed * load(IS_COARSE, 0))
                summary[3, n] = total(shared * load(IS_COARSE, 0))
        summary[0, n], summary[1, n] = total(missed), total(shared)


@kernel
def tally(
    differences: Floats,
    sums: Floats,
    places: Floats,
    precision: Floats,
    gains: Floats,
    strictness: float,
    totals: Floats,
) -> None:
    """Add up weighted energies, weights and weighted magnitudes, by brightness and coefficient.

    The noise expected is `gains[place] / precision`, and a block counts toward the two brightness
    knots around its place. `totals` has shape (3, knots, 8, 8). A coefficient's weight falls, the
    faster the greater `strictness`, as its eight neighbours and its block exceed the noise. It
    never looks at its own sum, so that a single frame can stand in for both arguments.
    """
    busy = scratch(20).reshape((10, 16))  # a block's energies inside a border of ones
    busy[:] = 1
    for n in range(places.size):
        place = min(max(F(0), places[n]), F(gains.size - 1))
        knot = min(int(place), gains.size - 2)
        part = splat(place - F(knot))
        unit = 1 / (spread(gains, knot) * (1 - part) + spread(gains, knot + 1) * part)
        whole = splat(0)
        for u in range(CELL):
            energy = load(sums, (n, u, 0)) * load(precision, (u, 0)) * unit
            store(busy, (u + 1, 1), energy)
            whole += energy
        whole = splat(total(whole))
        for u in range(CELL):
            own, near = load(busy, (u + 1, 1)), load(busy, (u + 1, 0)) + load(busy, (u + 1, 2))
            for v in range(3):
                near += load(busy, (u, v)) + load(busy, (u + 2, v))
            block = maximum(whole - own, 0) * (1 / 62)
            excess = (maximum(near * (1 / 8) - 1, 0) + maximum(block - 1, 0)) * strictness
            root = 1 / (1 + excess * excess)
            weight = root * root
            difference = load(differences, (n, u, 0))
            amounts = weight * difference, weight, weight * sqrt(difference)
            for kind in range(3):
                lower, upper = (kind, knot, u, 0), (kind, knot + 1, u, 0)
                store(totals, lower, load(totals, lower) + amounts[kind] * (1 - part))
                store(totals, upper, load(totals, upper) + amounts[kind] * part)
