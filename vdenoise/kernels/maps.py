"""Kernels for maps, which hold one value for each square of 4 x 4 samples of a plane."""

import numpy as np

from vdenoise.kernels.jit import F, Floats, brief_kernel, inline, kernel
from vdenoise.kernels.lanes import (
    LANES,
    Lanes,
    evens,
    load,
    odds,
    prefetch,
    scratch,
    splat,
    store,
    total,
    zip_high,
    zip_low,
)

SQUARE = 4


def map_shape(height: int, width: int) -> tuple[int, int]:
    """The size of a plane's maps."""
    return -(-height // SQUARE), -(-width // SQUARE)


@inline
def block_means(values: Floats, i: int, j: int) -> Lanes:
    """The means of eight blocks of 2 x 2 in a row, from (i, j) on. The map's edges repeat."""
    rows, columns = values.shape
    upper, lower = min(max(i, 0), rows - 1), min(max(i + 1, 0), rows - 1)
    if 0 <= j <= columns - 2 * LANES:
        prefetch(values, (upper, j + 4 * LANES))
        prefetch(values, (lower, j + 4 * LANES))
        left = load(values, (upper, j)) + load(values, (lower, j))
        right = load(values, (upper, j + LANES)) + load(values, (lower, j + LANES))
    else:
        sums = scratch(2)
        for k in range(2 * LANES):
            column = min(max(j + k, 0), columns - 1)
            sums[k // LANES, k % LANES] = values[upper, column] + values[lower, column]
        left, right = load(sums, (0, 0)), load(sums, (1, 0))
    return (evens(left, right) + odds(left, right)) * 0.25


@inline
def add_pairs(values: Floats, i: int, j: int, amounts: Lanes) -> None:
    """Add each of `amounts` to two neighbours in a row, from (i, j) on, as far as the map goes."""
    left, right = zip_low(amounts, amounts), zip_high(amounts, amounts)
    if 0 <= j <= values.shape[1] - 2 * LANES:
        store(values, (i, j), load(values, (i, j)) + left)
        store(values, (i, j + LANES), load(values, (i, j + LANES)) + right)
    else:
        each = scratch(1)
        store(each, (0, 0), amounts)
        for column in range(max(j, 0), min(j + 2 * LANES, values.shape[1])):
            values[i, column] += each[0, (column - j) // 2]


@kernel
def carry(source: Floats, flow: Floats, out: Floats) -> None:
    """Move a map along a flow, by whole squares. Each follows its nearest node."""
    rows, columns = source.shape
    for node_row in range(rows // 2 + 1):
        for node in range(columns // 2 + 1):
            down = int(np.rint(flow[0, node_row, node] * F(1 / SQUARE)))
            right = int(np.rint(flow[1, node_row, node] * F(1 / SQUARE)))
            for k in range(4):
                i = min(max(2 * node_row - k // 2, 0), rows - 1)
                j = min(max(2 * node - k % 2, 0), columns - 1)
                out[i, j] = source[
                    min(max(i + down, 0), rows - 1), min(max(j + right, 0), columns - 1)
                ]


@brief_kernel
def coarsen(source: Floats, out: Floats, down: int, across: int) -> None:
    """Shrink a map `down` times in height and `across` in width, by each group's four corners."""
    last_row, last_column = source.shape[0] - 1, source.shape[1] - 1
    for i in range(out.shape[0]):
        upper, lower = source[min(i * down, last_row)], source[min((i + 1) * down - 1, last_row)]
        paired = source.shape[1] // (2 * LANES) * LANES if across == 2 else 0
        for j in range(0, paired, LANES):
            first = load(upper, 2 * j) + load(lower, 2 * j)
            second = load(upper, 2 * j + LANES) + load(lower, 2 * j + LANES)
            store(out, (i, j), (evens(first, second) + odds(first, second)) * 0.25)
        for j in range(paired, out.shape[1]):
            left, right = min(j * across, last_column), min((j + 1) * across - 1, last_column)
            out[i, j] = (upper[left] + upper[right] + lower[left] + lower[right]) * F(0.25)


@brief_kernel
def mean_of_rows(values: Floats, step: int) -> float:
    """The mean of every `step`-th row of a map."""
    rows, columns = values.shape
    whole, found = columns // LANES * LANES, 0.0
    for i in range(0, rows, step):
        sums = splat(0)
        for j in range(0, whole, LANES):
            sums += load(values, (i, j))
        found += total(sums)
        for j in range(whole, columns):
            found += values[i, j]
    return float(found / (columns * ((rows + step - 1) // step)))


def coarsened(source: Floats, halvings: tuple[int, int] = (1, 1)) -> Floats:
    """The map for a plane that is halved (vertically, horizontally) this many times."""
    if halvings == (0, 0):
        return source
    down, across = 1 << halvings[0], 1 << halvings[1]
    out = np.empty((-(-source.shape[0] // down), -(-source.shape[1] // across)), np.float32)
    coarsen(source, out, down, across)
    return out
