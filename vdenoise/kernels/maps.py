"""Kernels for maps, which hold one value for each square of 4 x 4 samples of a plane."""

import numpy as np

from vdenoise.kernels.jit import F, Floats, brief_kernel, kernel
from vdenoise.kernels.lanes import (
    LANES,
    WIDE,
    Lanes,
    add_within,
    clip,
    evens,
    load,
    load_within,
    odds,
    pick,
    prefetch,
    splat,
    store,
    total,
)
from vdenoise.kernels.tracing import unrolled

SQUARE = 4


def map_shape(height: int, width: int) -> tuple[int, int]:
    """The size of a plane's maps."""
    return -(-height // SQUARE), -(-width // SQUARE)


@unrolled
def block_means(values: Floats, i: int, j: int) -> Lanes:
    """The means of `WIDE` blocks of 2 x 2 in a row, from (i, j) on. The map's edges repeat."""
    rows = [clip(row, 0, values.shape[0] - 1) for row in (i, i + 1)]
    for row in rows:
        prefetch(values, (row, j + 4 * WIDE), 1)
    upper, lower = (load_within(values, (row, j), 2 * WIDE) for row in rows)
    sums = upper + lower
    return (pick(range(0, 2 * WIDE, 2), sums) + pick(range(1, 2 * WIDE, 2), sums)) * 0.25


@unrolled
def add_pairs(values: Floats, i: int, j: int, amounts: Lanes) -> None:
    """Add each of `amounts` to two neighbours in a row, from (i, j) on, as far as the map goes."""
    add_within(values, (i, j), pick([lane // 2 for lane in range(2 * WIDE)], amounts))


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
