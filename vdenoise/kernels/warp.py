"""Sub-pixel motion compensation.

A flow has shape (2, rows, columns): for each node, how far down and right its content lies in the
other frame. Nodes sit on the corners of cells of 8 x 8 samples.
"""

import numpy as np

from vdenoise.kernels.cells import (
    AREA,
    CELL,
    Cell,
    filter_cells,
    lanczos,
    load_cell,
    locate,
    taps_at,
)
from vdenoise.kernels.jit import Floats, kernel
from vdenoise.kernels.lanes import (
    item,
    lanes_below,
    load,
    maximum,
    minimum,
    pick,
    scratch,
    splat,
    store,
    total,
)
from vdenoise.kernels.planes import MARGIN, fetch_ahead
from vdenoise.kernels.tracing import unrolled

__all__ = ["CELL", "FILTERS", "RAMP", "ROUGH_FILTERS", "TAPS", "moved", "warp"]

# The past is warped again for every frame, so a shorter filter's blur would add up.
TAPS, ROUGH_TAPS = 8, 4
FILTERS, ROUGH_FILTERS = lanczos(TAPS), lanczos(ROUGH_TAPS, 1.15)
# How much the far corner counts at each sample across a cell.
RAMP = (np.sin((np.arange(CELL) + 0.5) * np.pi / 2 / CELL) ** 2).astype(np.float32)

# A group of a cell's corners has a bit for each, in reading order. These have a row for each group.
_ALL_CORNERS = 0b1111
_MEMBERS = (np.arange(_ALL_CORNERS + 1)[:, None] >> np.arange(4) & 1).astype(np.float32)
_MEANS = _MEMBERS / _MEMBERS.sum(1, keepdims=True).clip(1)
_CORNERS = [np.outer(a, b).ravel() for a in (1 - RAMP, RAMP) for b in (1 - RAMP, RAMP)]
_SHARES = (_MEMBERS @ _CORNERS).astype(np.float32)
_SHARES[_ALL_CORNERS] = 1


@unrolled
def moved(
    source: Floats, down: tuple[int, int], across: tuple[int, int], filters: Floats, taps: int
) -> Cell:
    """The cell that `locate` found, each way."""
    (top, row_phase), (left, column_phase) = down, across
    both = taps_at(filters, row_phase, taps), taps_at(filters, column_phase, taps)
    return filter_cells(source, top, left, both)[0]


@unrolled
def _agreeing(
    flow: Floats, i: int, j: int, first: int, among: int, agreement: float, means: Floats
) -> tuple[int, float, float]:
    """The group of those corners `among` a cell's that agree with the `first`, and their mean."""
    axes = [pick(range(4), *(load(flow, (k, i + row, j), 2) for row in (0, 1))) for k in (0, 1)]
    gaps = [
        each - item(flow, (k, i + (first >> 1), j + (first & 1))) for k, each in enumerate(axes)
    ]
    group = lanes_below(maximum(*(maximum(gap, -gap) for gap in gaps)), agreement) & among
    down, right = (total(each * load(means, (group, 0), 4)) for each in axes)
    return group, down, right


@unrolled
def _add_share(sums: Floats, shares: Floats, group: int, cell: Cell) -> None:
    for start, values in zip(range(0, AREA, len(cell[0])), cell, strict=True):
        share = load(shares, (group, start), len(values))
        store(sums, (0, start), load(sums, (0, start), len(values)) + share * values)


@kernel
def warp(
    source: Floats,
    flow: Floats,
    out: Floats,
    agreement: float,
    roughness: int,
    top: int,
    bottom: int,
) -> None:
    """Move `source` along `flow` into rows `top` (a multiple of 8) to `bottom` of `out`.

    Each cell is a smooth blend of what its four corners' vectors fetch. A corner and the later ones
    within `agreement` of it, which is above 0, fetch once, by their mean. At a `roughness` of 1,
    cells whose corners disagree get half the taps, and at 2 all do.
    """
    sums = scratch(1, AREA)
    for i in range(top // CELL, (bottom + CELL - 1) // CELL):
        y, lift = i * CELL, int(item(flow, (0, i, flow.shape[2] // 2)))
        for j in range(flow.shape[2] - 1):
            x, waiting = j * CELL, _ALL_CORNERS
            fetch_ahead(source, y + lift + CELL + TAPS // 2, CELL * x, AREA)
            fetch_ahead(out, y + CELL, CELL * x, AREA)
            store(sums, (0, 0), splat(0, AREA))
            for first in range(4):
                if not waiting >> first & 1:
                    continue
                group, down, right = _agreeing(flow, i, j, first, waiting, agreement, _MEANS)
                row, column = locate(y, down, source.shape[0]), locate(x, right, source.shape[1])
                if not (row[1] or column[1]):  # as in most of a still scene
                    cell = load_cell(source, row[0], column[0])
                elif roughness > (group == _ALL_CORNERS):
                    cell = moved(source, row, column, ROUGH_FILTERS, ROUGH_TAPS)
                else:
                    cell = moved(source, row, column, FILTERS, TAPS)
                _add_share(sums, _SHARES, group, cell)
                waiting -= group
            for line in range(minimum(CELL, bottom - y)):
                store(out, (MARGIN + y + line, MARGIN + x), load(sums, (0, CELL * line)))
