"""Sub-pixel motion compensation.

A flow has shape (2, rows, columns): for each node, how far down and right its content lies in the
other frame. Nodes sit on the corners of cells of 8 x 8 samples.
"""

from itertools import product

import numpy as np

from vdenoise.kernels.cells import (
    AREA,
    CELL,
    PHASES,
    Cell,
    filter_cells,
    lanczos,
    load_cell,
    locate,
    taps_at,
)
from vdenoise.kernels.jit import Floats, Padded, inline, kernel
from vdenoise.kernels.lanes import (
    is_below,
    item,
    lanes_below,
    load,
    load_within,
    maximum,
    minimum,
    nearest,
    round_down,
    scratch,
    splat,
    store,
    take_bit,
    vector,
    weigh,
)
from vdenoise.kernels.planes import MARGIN, Extent, fetch_ahead, fetch_beside, mirror
from vdenoise.kernels.tracing import unrolled

__all__ = ["CELL", "FILTERS", "RAMP", "ROUGH_FILTERS", "TAPS", "moved", "warp"]

# The past is warped again for every frame, so a shorter filter's blur would add up.
TAPS, ROUGH_TAPS = 8, 4
FILTERS, ROUGH_FILTERS = lanczos(TAPS), lanczos(ROUGH_TAPS, 1.15)
RUN = 16  # cells that are planned at once
# How much the far corner counts at each sample across a cell.
RAMP = (np.sin((np.arange(CELL) + 0.5) * np.pi / 2 / CELL) ** 2).astype(np.float32)

# A group of a cell's corners has a bit for each, in reading order. These have a row for each group.
_ALL_CORNERS, _FETCHES = 0b1111, 4 * RUN
_MEMBERS = (np.arange(_ALL_CORNERS + 1)[:, None] >> np.arange(4) & 1).astype(np.float32)
_CORNERS = [np.outer(a, b).ravel() for a in (1 - RAMP, RAMP) for b in (1 - RAMP, RAMP)]
_SHARES = (_MEMBERS @ _CORNERS).astype(np.float32)
_SHARES[_ALL_CORNERS] = 1


@unrolled
def moved(
    source: Padded, down: tuple[int, int], across: tuple[int, int], filters: Floats, taps: int
) -> Cell:
    """The cell that `locate` found, each way."""
    (top, row_phase), (left, column_phase) = down, across
    both = taps_at(filters, row_phase, taps), taps_at(filters, column_phase, taps)
    return filter_cells(source, top, left, both)[0]


def _group_corners(flow: Floats, i: int, j: int, agreement: float, fetches: Floats) -> None:
    """Write a column for each corner of `RUN` cells: the group that it leads, or 0, and its vector.

    Here a truth is 0 or 1 in a lane, so that no cell takes a branch.
    """
    corners = list(product(range(2), repeat=2))
    axes = [[load_within(flow, (k, i + y, j + x), RUN) for y, x in corners] for k in range(2)]
    waiting = [is_below(vector(range(RUN)) + j, flow.shape[2] - 1)] * 4
    for first in range(4):
        members, later = [waiting[first]], range(first + 1, 4)
        for k in later:
            gap = maximum(*(maximum(v[k] - v[first], v[first] - v[k]) for v in axes))
            members.append(waiting[first] * waiting[k] * is_below(gap, agreement))
            waiting[k] -= members[-1]
        count = maximum(sum(members), 1)
        means = [weigh(members, axis[first:]) / count for axis in axes]
        for row, values in enumerate([weigh([1 << k for k in range(first, 4)], members), *means]):
            store(fetches, (row, RUN * first), values)


@unrolled
def _plan(
    flow: Floats, i: int, j: int, agreement: float, roughness: int, fetches: Floats
) -> tuple[int, int, int]:
    """Fill `fetches`. Returns which, a bit each, are copies, need four taps, and need eight."""
    _group_corners(flow, i, j, agreement, fetches)
    group, down, right = (load(fetches, (row, 0), _FETCHES) for row in range(3))
    fractions = (each - round_down(each) for each in (down + 0.5 / PHASES, right + 0.5 / PHASES))
    is_whole = is_below(maximum(*fractions), 1 / PHASES)  # as in most of a still scene
    is_rough = is_below(is_below(_ALL_CORNERS - 1, group), roughness)
    kinds = is_whole, (1 - is_whole) * is_rough, (1 - is_whole) * (1 - is_rough)
    copies, rough, fine = (lanes_below(-(group * each), 0) for each in kinds)
    return copies, rough, fine


@unrolled
def _fetch(
    source: Padded, fetches: Floats, k: int, y: int, x: int, filters: Floats, taps: int
) -> Cell:
    """The `k`-th fetch for the run of cells from (y, x) on."""
    row = locate(y, item(fetches, (1, k)), source.shape[0])
    column = locate(x + CELL * (k & RUN - 1), item(fetches, (2, k)), source.shape[1])
    if not taps:
        return load_cell(source, row[0], column[0])
    return moved(source, row, column, filters, taps)


@unrolled
def _add_share(sums: Floats, fetches: Floats, k: int, shares: Floats, cell: Cell) -> None:
    group, own = nearest(item(fetches, (0, k))), k & RUN - 1
    for start, values in zip(range(0, AREA, len(cell[0])), cell, strict=True):
        share = load(shares, (group, start), len(values))
        store(sums, (own, start), load(sums, (own, start), len(values)) + share * values)


@unrolled
def _prefetch(source: Padded, out: Padded, y: int, lift: int, j: int) -> None:
    """Ask for a cell's share of the next row of cells, and of the next run in this one."""
    fetch_ahead(source, y + lift + CELL + TAPS // 2, AREA * j, AREA)
    fetch_ahead(out, y + CELL, AREA * j, AREA)
    fetch_beside(source, y + lift - 3 + (j & 1) * CELL, CELL * (j + RUN + 2), CELL)


@inline
def _write(sums: Floats, own: int, out: Padded, y: int, x: int, bottom: int) -> None:
    for line in range(minimum(CELL, bottom - y)):
        store(out, (MARGIN + y + line, MARGIN + x + CELL * own), load(sums, (own, CELL * line)))
    store(sums, (own, 0), splat(0, AREA))


@kernel
def warp(
    source: Padded,
    flow: Floats,
    out: Padded,
    agreement: float,
    roughness: int,
    extent: Extent,
    top: int,
    bottom: int,
) -> None:
    """Move `source` along `flow` into rows `top` (a multiple of 8) to `bottom` of `out`.

    Each cell is a smooth blend of what its four corners' vectors fetch. A corner and the later ones
    within `agreement` of it, which is above 0, fetch once, by their mean. At a `roughness` of 1,
    cells whose corners disagree get half the taps, and at 2 all do.
    """
    fetches, sums = scratch(3, _FETCHES), scratch(RUN, AREA)
    for own in range(RUN):
        store(sums, (own, 0), splat(0, AREA))
    for i in range(top // CELL, (bottom + CELL - 1) // CELL):
        y, lift = i * CELL, int(item(flow, (0, i, flow.shape[2] // 2)))
        for j in range(0, flow.shape[2] - 1, RUN):
            # Fetches of one kind follow each other, so that few branches are mispredicted.
            x, kinds = j * CELL, _plan(flow, i, j, agreement, roughness, fetches)
            for kind in range(3):
                waiting = kinds[kind]
                while waiting:
                    k, waiting = take_bit(waiting)
                    _prefetch(source, out, y, lift, j + (k & RUN - 1))
                    if kind == 0:
                        cell = _fetch(source, fetches, k, y, x, FILTERS, 0)
                    elif kind == 1:
                        cell = _fetch(source, fetches, k, y, x, ROUGH_FILTERS, ROUGH_TAPS)
                    else:
                        cell = _fetch(source, fetches, k, y, x, FILTERS, TAPS)
                    _add_share(sums, fetches, k, _SHARES, cell)
            for own in range(minimum(RUN, flow.shape[2] - 1 - j)):
                _write(sums, own, out, y, x, bottom)
    mirror(out, extent, top, bottom)
