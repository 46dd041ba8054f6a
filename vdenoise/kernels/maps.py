"""Kernels for maps, which hold one value for each square of 4 x 4 samples of a plane."""

from functools import reduce
from itertools import product
from operator import add, mul

import numpy as np

from vdenoise.kernels.jit import F, Floats, brief_kernel, inline, kernel
from vdenoise.kernels.lanes import (
    LANES,
    WIDE,
    Lanes,
    add_within,
    clip,
    evens,
    item,
    load,
    load_within,
    maximum,
    minimum,
    nearest,
    odds,
    pick,
    prefetch,
    splat,
    store,
    total,
)
from vdenoise.kernels.planes import CACHE_LINE
from vdenoise.kernels.tracing import unrolled

SQUARE = 4


def map_shape(height: int, width: int) -> tuple[int, int]:
    """The size of a plane's maps."""
    return -(-height // SQUARE), -(-width // SQUARE)


@unrolled
def block_means(values: Floats, i: int, j: int) -> Lanes:
    """The means of `WIDE` blocks of 2 x 2 in a row, from (i, j) on. The map's edges repeat."""
    rows = [clip(row, 0, values.shape[0] - 1) for row in (i, i + 1)]
    for row, k in product(rows, range(0, 2 * WIDE, CACHE_LINE)):
        prefetch(values, (row, j + 2 * WIDE + CACHE_LINE + k), 1)
        prefetch(values, (row + 2, j + k))
    upper, lower = (load_within(values, (row, j), 2 * WIDE) for row in rows)
    sums = upper + lower
    return (pick(range(0, 2 * WIDE, 2), sums) + pick(range(1, 2 * WIDE, 2), sums)) * 0.25


@unrolled
def add_pairs(values: Floats, i: int, j: int, amounts: Lanes) -> None:
    """Add each of `amounts` to two neighbours in a row, from (i, j) on, as far as the map goes."""
    add_within(values, (i, j), pick([lane // 2 for lane in range(2 * WIDE)], amounts))


@unrolled
def _carry_node(source: Floats, flow: Floats, node: tuple[int, int], out: Floats) -> None:
    """The four squares around a node, of which those beyond an edge repeat their neighbours."""
    pairs = []
    for axis, size in enumerate(source.shape):
        shift = nearest(item(flow, (axis, *node)) * (1 / SQUARE))
        places = (clip(2 * node[axis] - k, 0, size - 1) for k in (0, 1))
        pairs.append([(place, clip(place + shift, 0, size - 1)) for place in places])
    for (i, y), (j, x) in product(*pairs):
        store(out, (i, j), load(source, (y, x), 1))


@kernel
def carry(source: Floats, flow: Floats, out: Floats) -> None:
    """Move a map along a flow, by whole squares. Each follows its nearest node."""
    for i in range(source.shape[0] // 2 + 1):
        for j in range(source.shape[1] // 2 + 1):
            _carry_node(source, flow, (i, j), out)


@brief_kernel
def raise_to(values: Floats, least: Floats, factor: float) -> None:
    """Raise each value of a map to at least `factor` times that of another."""
    for i in range(len(values)):
        for j in range(values.shape[1]):
            values[i, j] = maximum(item(values, (i, j)), item(least, (i, j)) * F(factor))


@unrolled
def _mean_of_corners(source: Floats, rows: tuple[int, int], left: int, right: int) -> float:
    columns = [minimum(each, source.shape[1] - 1) for each in (left, right)]
    return reduce(add, (item(source, at) for at in product(rows, columns))) * 0.25


@unrolled
def _means_of_pairs(source: Floats, rows: tuple[int, int], left: int) -> Lanes:
    first, second = (add(*(load(source, (i, left + k)) for i in rows)) for k in (0, LANES))
    return (evens(first, second) + odds(first, second)) * 0.25


@brief_kernel
def coarsen(source: Floats, out: Floats, down: int, across: int) -> None:
    """Shrink a map `down` times in height and `across` in width, by each group's four corners."""
    paired = source.shape[1] // (2 * LANES) * LANES * (across == 2)
    for i in range(len(out)):
        rows = minimum(i * down, len(source) - 1), minimum((i + 1) * down, len(source)) - 1
        for j in range(0, paired, LANES):
            store(out, (i, j), _means_of_pairs(source, rows, 2 * j))
        for j in range(paired, out.shape[1]):
            out[i, j] = _mean_of_corners(source, rows, j * across, (j + 1) * across - 1)


@unrolled
def _add_products(sums: Lanes, maps: tuple[Floats, ...], at: tuple[int, int]) -> Lanes:
    return sums + reduce(mul, (load(each, at) for each in maps))


@unrolled
def _product(maps: tuple[Floats, ...], at: tuple[int, int]) -> float:
    return reduce(mul, (item(each, at) for each in maps))


@inline
def _mean_product(maps: tuple[Floats, ...], step: int) -> float:
    rows, columns = maps[0].shape
    whole, found = columns // LANES * LANES, 0.0
    for i in range(0, rows, step):
        sums = splat(0)
        for j in range(0, whole, LANES):
            sums = _add_products(sums, maps, (i, j))
        found += total(sums)
        for j in range(whole, columns):
            found += _product(maps, (i, j))
    return float(found / (columns * ((rows + step - 1) // step)))


@brief_kernel
def mean_of_rows(values: Floats, step: int) -> float:
    """The mean of every `step`-th row of a map."""
    return _mean_product((values,), step)


@brief_kernel
def mean_of_products(first: Floats, second: Floats, step: int) -> float:
    """The same for the product of two maps."""
    return _mean_product((first, second), step)


def coarsened(source: Floats, halvings: tuple[int, int] = (1, 1)) -> Floats:
    """The map for a plane that is halved (vertically, horizontally) this many times."""
    if halvings == (0, 0):
        return source
    down, across = 1 << halvings[0], 1 << halvings[1]
    out = np.empty((-(-source.shape[0] // down), -(-source.shape[1] // across)), np.float32)
    coarsen(source, out, down, across)
    return out
