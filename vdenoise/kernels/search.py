"""The steps of the motion search at one scale. `warp.py` describes a flow.

Each node is matched by the block of 8 x 8 samples around it. Errors are in units of the noise
variance of a difference between the two frames.
"""

from collections.abc import Sequence
from operator import sub
from typing import Any

import numpy as np

from vdenoise.kernels.cells import (
    AREA,
    CELL,
    PHASES,
    filter_cells,
    lanczos,
    load_cell,
    locate,
    taps_at,
)
from vdenoise.kernels.jit import F, Floats, Padded, kernel
from vdenoise.kernels.lanes import (
    WIDE,
    Lanes,
    clip,
    floor,
    item,
    load,
    maximum,
    minimum,
    nearest,
    splat,
    store,
    total,
    weigh,
)
from vdenoise.kernels.planes import MARGIN, fetch_ahead, fetch_beside
from vdenoise.kernels.tracing import unrolled

HALF, TAPS = CELL // 2, 6
RIVALS = ((0, -2), (0, 3), (-2, 0), (3, 0))  # nodes this far away have the next parents
VALUE_FILTERS = lanczos(TAPS)
# The central difference of a four-tap interpolation: a sharper slope would be mostly noise.
SLOPE_FILTERS = np.array([np.convolve(row, [-0.5, 0, 0.5]) for row in lanczos(4)], np.float32)
REVERSING_STEPS = 3
EVIDENCE = 5  # planes of `evidence`: a symmetric 2 x 2 matrix and a vector

Springs = tuple[float, float, float, float]


def _mean_square(now: Padded, y: int, x: int, match: Sequence[Lanes]) -> Any:
    misses = [load(now, (MARGIN + y + row, MARGIN + x)) - match[row] for row in range(CELL)]
    return total(weigh(misses[::2], misses[::2]) + weigh(misses[1::2], misses[1::2])) / AREA


@unrolled
def _error(now: Padded, other: Padded, y: int, x: int, down: float, right: float) -> Any:
    """The mean squared difference of the block at (y, x) and its bilinearly moved match."""
    top, row_phase = locate(y, down, other.shape[0])
    left, column_phase = locate(x, right, other.shape[1])
    lower, further = splat(row_phase) / PHASES, splat(column_phase) / PHASES
    pairs = ([load(other, (top + row, left + k)) for k in (0, 1)] for row in range(CELL + 1))
    lines = [weigh((1 - further, further), pair) for pair in pairs]
    return _mean_square(now, y, x, [weigh((1 - lower, lower), lines[k:]) for k in range(CELL)])


@unrolled
def _whole_error(now: Padded, other: Padded, y: int, x: int, down: int, right: int) -> Any:
    """`_error` for a vector of whole samples."""
    top = clip(MARGIN + y + down, 0, other.shape[0] - CELL)
    left = clip(MARGIN + x + right, 0, other.shape[1] - CELL)
    return _mean_square(now, y, x, [load(other, (top + row, left)) for row in range(CELL)])


@unrolled
def _parent(parent: Floats, i: int, j: int) -> tuple[float, float]:
    """The vector of the last coarser node that is not beyond node (i, j), at the finer scale."""
    at = clip(i >> 1, 0, parent.shape[1] - 1), clip(j >> 1, 0, parent.shape[2] - 1)
    return 2 * item(parent, (0, *at)), 2 * item(parent, (1, *at))


@unrolled
def _inherit(parent: Floats, i: int, j: int) -> tuple[float, float]:
    """The mean of a node's parents."""
    downs, rights = zip(*(_parent(parent, i + k // 2, j + k % 2) for k in range(4)), strict=True)
    return weigh([0.25] * 4, downs), weigh([0.25] * 4, rights)


@kernel
def choose(
    now: Padded,
    other: Padded,
    parent: Floats,
    flow: Floats,
    noise: float,
    tuning: tuple[float, float, float, float, int],
    top: int,
    bottom: int,
) -> None:
    """Give nodes `top` to `bottom` a vector from the flow of the next coarser scale.

    A node keeps its parents' mean if that is good, or else unless a nearby parent's vector, or
    none, fits clearly better. If the match is still poor, every whole vector within a radius is
    tried. A radius of 0 tries nothing at all.
    """
    lead, ratio, good, poor, radius = tuning
    margin, keep = F(lead * noise), F(ratio)
    for i in range(top, bottom):
        lift = int(_parent(parent, i, flow.shape[2] // 2)[0])
        for j in range(flow.shape[2]):
            y, x = i * CELL - HALF, j * CELL - HALF
            down, right = _inherit(parent, i, j)
            best = F(0)
            if radius:
                fetch_ahead(now, y + CELL, AREA * j, AREA)
                fetch_ahead(other, y + CELL + lift, AREA * j, AREA)
                best = _error(now, other, y, x, down, right)
            if best > good * noise:
                to_beat = best * keep - margin
                for k in range(len(RIVALS) + 1):
                    try_down, try_right = F(0), F(0)
                    if k < len(RIVALS):
                        try_down, try_right = _parent(parent, i + RIVALS[k][0], j + RIVALS[k][1])
                    if abs(try_down - down) + abs(try_right - right) > F(0.5):
                        error = _error(now, other, y, x, try_down, try_right)
                        if error < to_beat:
                            best, to_beat, down, right = error, error, try_down, try_right
            if best > poor * noise:
                to_beat = best * keep * keep - F(2) * margin
                row, column = nearest(down), nearest(right)
                for di in range(row - radius, row + radius + 1):
                    for dj in range(column - radius, column + radius + 1):
                        error = _whole_error(now, other, y, x, di, dj)
                        if error < to_beat:
                            to_beat, down, right = error, F(di), F(dj)
            flow[0, i, j], flow[1, i, j] = down, right


@unrolled
def _vector_near(flow: Floats, i: int, j: int, down: float, right: float) -> tuple[float, float]:
    """The vector of the node that is nearest to where another vector leads from node (i, j)."""
    row = clip(floor(down / CELL + 0.5) + i, 0, flow.shape[1] - 1)
    column = clip(floor(right / CELL + 0.5) + j, 0, flow.shape[2] - 1)
    return item(flow, (0, row, column)), item(flow, (1, row, column))


@kernel
def reverse(flow: Floats, out: Floats, top: int, bottom: int) -> None:
    """Write nodes `top` to `bottom` of the flow the other way.

    Each takes the opposite of a vector that leads to it, which a few steps usually find.
    """
    for i in range(top, bottom):
        for j in range(flow.shape[2]):
            down, right = F(0), F(0)
            for _ in range(REVERSING_STEPS):
                down, right = _vector_near(flow, i, j, -down, -right)
            out[0, i, j], out[1, i, j] = -down, -right


@unrolled
def _evidence(
    now: Padded,
    other: Padded,
    corner: tuple[int, int],
    vector: tuple[float, float],
    filters: tuple[Floats, Floats],
    noise: float,
) -> tuple[Any, ...]:
    """What `measure` writes for one block."""
    (y, x), (down, right) = corner, vector
    top, row_phase = locate(y, down, other.shape[0])
    left, column_phase = locate(x, right, other.shape[1])
    value_down, slope_down = (taps_at(each, row_phase, TAPS) for each in filters)
    value_across, slope_across = (taps_at(each, column_phase, TAPS) for each in filters)
    banks = (value_down, value_across), (slope_down, value_across), (value_down, slope_across)
    match, dy, dx = filter_cells(other, top, left, *banks)
    miss = list(map(sub, load_cell(now, MARGIN + y, MARGIN + x), match))
    trust = 1 / maximum(total(weigh(miss, miss)) / AREA, noise)
    pairs = (dy, dy), (dy, dx), (dx, dx), (dy, miss), (dx, miss)
    yy, yx, xx, ye, xe = (trust * total(weigh(*pair)) for pair in pairs)
    return yy, yx, xx, ye + yy * down + yx * right, xe + yx * down + xx * right


@kernel
def measure(
    now: Padded, other: Padded, flow: Floats, evidence: Floats, noise: float, top: int, bottom: int
) -> None:
    """What each block says about its own vector, after Lucas and Kanade.

    Writes the information matrix (down-down, down-right, right-right) and that matrix times the
    block's best vector. Both shrink where the block matches worse than noise explains.
    """
    for i in range(top, bottom):
        lift = int(flow[0, i, flow.shape[2] // 2])
        for j in range(flow.shape[2]):
            y, x = i * CELL - HALF, j * CELL - HALF
            fetch_ahead(now, y + CELL, AREA * j, AREA)
            fetch_ahead(other, y + CELL + 3 + lift, AREA * j, AREA)
            fetch_beside(now, y + (j & 1) * HALF, x + 6 * CELL, HALF)  # two blocks share a line
            fetch_beside(other, y + lift - 3 + (j & 1) * 7, x + 8 * CELL, 7)
            vector = item(flow, (0, i, j)), item(flow, (1, i, j))
            found = _evidence(now, other, (y, x), vector, (VALUE_FILTERS, SLOPE_FILTERS), noise)
            for k in range(EVIDENCE):
                evidence[k, i, j] = found[k]


def _pull(stiffness: float, reach: float, down: Lanes, right: Lanes) -> Lanes:
    """The weight of a spring stretched by (down, right), which gives way at a motion edge."""
    return stiffness / (reach + down * down + right * right)


@unrolled
def _relax_nodes(
    old: Floats, evidence: Floats, tuning: Springs, rows: tuple[int, int, int], j: int, new: Floats
) -> None:
    """One round for nodes from column `j` on, in the second of three rows."""
    (stiffness, reach, rest, rest_reach), (above, i, below) = tuning, rows

    def vectors(row: int, column: int) -> list[Lanes]:
        return [load(old, (axis, row, column + 1), WIDE) for axis in range(2)]

    down, right = vectors(i, j)
    a, b, c, sum_down, sum_right = (load(evidence, (k, i, j), WIDE) for k in range(EVIDENCE))
    # The node's own vector is one more spring, which damps the rounds.
    weight = 1 + _pull(rest, rest_reach, down, right)
    sum_down, sum_right = sum_down + down, sum_right + right
    for near_down, near_right in map(vectors, (i, i, above, below), (j - 1, j + 1, j, j)):
        pull = _pull(stiffness, reach, near_down - down, near_right - right)
        weight += pull
        sum_down += pull * near_down
        sum_right += pull * near_right
    a, c = a + weight, c + weight
    inverse = 1 / (a * c - b * b)
    store(new, (0, i, j + 1), (c * sum_down - b * sum_right) * inverse)
    store(new, (1, i, j + 1), (a * sum_right - b * sum_down) * inverse)


@kernel
def relax(flow: Floats, evidence: Floats, work: Floats, tuning: Springs, rounds: int) -> None:
    """Balance each node's evidence against springs to its four neighbours and to standing still.

    `evidence` is padded to whole vectors. `work` is room for two flows of that width, with a node
    more on each side. Their padding is 0. Jacobi rounds, so the order of nodes does not matter.
    """
    _, rows, columns = flow.shape
    old, new = work[0], work[1]
    for axis in range(2):
        for i in range(rows):
            for j in range(columns):
                old[axis, i, j + 1] = item(flow, (axis, i, j))
    for _ in range(rounds):
        for axis in range(2):
            for i in range(rows):
                old[axis, i, 0] = item(old, (axis, i, 1))
                old[axis, i, columns + 1] = item(old, (axis, i, columns))
        for i in range(rows):
            for j in range(0, columns, WIDE):
                _relax_nodes(
                    old, evidence, tuning, (maximum(i - 1, 0), i, minimum(i + 1, rows - 1)), j, new
                )
        old, new = new, old
    for axis in range(2):
        for i in range(rows):
            for j in range(columns):  # the evidence holds no further than two samples
                flow[axis, i, j] += clip(
                    item(old, (axis, i, j + 1)) - item(flow, (axis, i, j)), -2, 2
                )
