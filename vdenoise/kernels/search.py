"""The steps of the motion search at one scale. `warp.py` describes a flow.

Each node is matched by the block of 8 x 8 samples around it. Errors are in units of the noise
variance of a difference between the two frames.
"""

import numpy as np

from vdenoise.kernels.jit import F, Floats, inline, kernel
from vdenoise.kernels.lanes import LANES, Lanes, load, scratch, splat, spread, store, total
from vdenoise.kernels.planes import MARGIN, fetch_ahead
from vdenoise.kernels.warp import CELL, PHASES, lanczos, locate

HALF = CELL // 2
VALUE_FILTERS = lanczos(6)
# The central difference of a four-tap interpolation: a sharper slope would be mostly noise.
SLOPE_FILTERS = np.array([np.convolve(row, [-0.5, 0, 0.5]) for row in lanczos(4)], np.float32)
NEIGHBOURS = ((0, -1), (0, 1), (-1, 0), (1, 0))
EVIDENCE = 5  # planes of `evidence`: a symmetric 2 x 2 matrix and a vector


@inline
def _error(now: Floats, other: Floats, y: int, x: int, down: float, right: float) -> float:
    """The mean squared difference of the block at (y, x) and its bilinearly moved match."""
    top, row_phase = locate(y, down, other.shape[0])
    left, column_phase = locate(x, right, other.shape[1])
    lower, further = splat(F(row_phase) / F(PHASES)), splat(F(column_phase) / F(PHASES))
    squares, above = splat(0), splat(0)
    for row in range(CELL + 1):
        near = load(other, (top + row, left))
        below = near + further * (load(other, (top + row, left + 1)) - near)
        if row:
            miss = load(now, (MARGIN + y + row - 1, MARGIN + x)) - above - lower * (below - above)
            squares += miss * miss
        above = below
    return F(total(squares)) / F(CELL * CELL)


@inline
def _whole_error(now: Floats, other: Floats, y: int, x: int, down: int, right: int) -> float:
    """`_error` for a vector of whole samples."""
    top = min(max(MARGIN + y + down, 0), other.shape[0] - CELL)
    left = min(max(MARGIN + x + right, 0), other.shape[1] - CELL)
    squares = splat(0)
    for row in range(CELL):
        miss = load(now, (MARGIN + y + row, MARGIN + x)) - load(other, (top + row, left))
        squares += miss * miss
    return F(total(squares)) / F(CELL * CELL)


@kernel
def choose(
    now: Floats,
    other: Floats,
    parent: Floats,
    flow: Floats,
    noise: float,
    tuning: tuple[float, float, float, int],
    top: int,
    bottom: int,
) -> None:
    """Give nodes `top` to `bottom` a vector from the flow of the next coarser scale.

    A node keeps its parents' mean unless a nearby parent's vector, or none, fits clearly better.
    If the match is still poor, every whole vector within a radius is tried. A radius of 0 tries
    nothing at all.
    """
    lead, ratio, poor, radius = tuning
    last_row, last_column = parent.shape[1] - 1, parent.shape[2] - 1
    margin, keep = F(lead * noise), F(ratio)
    for i in range(top, bottom):
        i0, i1 = min(i // 2, last_row), min((i + 1) // 2, last_row)
        for j in range(flow.shape[2]):
            j0, j1 = min(j // 2, last_column), min((j + 1) // 2, last_column)
            y, x = i * CELL - HALF, j * CELL - HALF
            down = parent[0, i0, j0] + parent[0, i0, j1] + parent[0, i1, j0] + parent[0, i1, j1]
            right = parent[1, i0, j0] + parent[1, i0, j1] + parent[1, i1, j0] + parent[1, i1, j1]
            down, right = down / F(2), right / F(2)
            flow[0, i, j], flow[1, i, j] = down, right
            if not radius:
                continue
            best = _error(now, other, y, x, down, right)
            to_beat = best * keep - margin
            for k in range(5):
                try_down, try_right = F(0), F(0)
                if k < 4:
                    di, dj = NEIGHBOURS[k]
                    row = min(max((i + 2 * di + (di > 0)) // 2, 0), last_row)
                    column = min(max((j + 2 * dj + (dj > 0)) // 2, 0), last_column)
                    try_down, try_right = (
                        F(2) * parent[0, row, column],
                        F(2) * parent[1, row, column],
                    )
                if abs(try_down - down) + abs(try_right - right) > F(0.5):
                    error = _error(now, other, y, x, try_down, try_right)
                    if error < to_beat:
                        best, to_beat, down, right = error, error, try_down, try_right
            if best > poor * noise:
                to_beat = best * keep * keep - F(2) * margin
                row, column = int(np.rint(down)), int(np.rint(right))
                for di in range(row - radius, row + radius + 1):
                    for dj in range(column - radius, column + radius + 1):
                        error = _whole_error(now, other, y, x, di, dj)
                        if error < to_beat:
                            to_beat, down, right = error, F(di), F(dj)
            flow[0, i, j], flow[1, i, j] = down, right


@kernel
def measure(
    now: Floats, other: Floats, flow: Floats, evidence: Floats, noise: float, top: int, bottom: int
) -> None:
    """What each block says about its own vector, after Lucas and Kanade.

    Writes the information matrix (down-down, down-right, right-right) and that matrix times the
    block's best vector. Both shrink where the block matches worse than noise explains.
    """
    values, slopes = scratch(13), scratch(13)
    for i in range(top, bottom):
        for j in range(flow.shape[2]):
            y, x = i * CELL - HALF, j * CELL - HALF
            fetch_ahead(now, y + CELL, CELL * CELL * j, CELL * CELL)
            fetch_ahead(other, y + CELL + 3 + int(flow[0, i, 0]), CELL * CELL * j, CELL * CELL)
            down, right = flow[0, i, j], flow[1, i, j]
            first, row_phase = locate(y, down, other.shape[0])
            left, column_phase = locate(x, right, other.shape[1])
            for row in range(CELL + 5):
                value, slope = splat(0), splat(0)
                for tap in range(6):
                    samples = load(other, (first - 2 + row, left - 2 + tap))
                    value += spread(VALUE_FILTERS, (column_phase, tap)) * samples
                    slope += spread(SLOPE_FILTERS, (column_phase, tap)) * samples
                store(values, (row, 0), value)
                store(slopes, (row, 0), slope)
            yy = yx = xx = ye = xe = ee = splat(0)
            for row in range(CELL):
                miss, dy, dx = load(now, (MARGIN + y + row, MARGIN + x)), splat(0), splat(0)
                for tap in range(6):
                    weight, value = (
                        spread(VALUE_FILTERS, (row_phase, tap)),
                        load(values, (row + tap, 0)),
                    )
                    miss -= weight * value
                    dx += weight * load(slopes, (row + tap, 0))
                    dy += spread(SLOPE_FILTERS, (row_phase, tap)) * value
                yy, yx, xx = yy + dy * dy, yx + dy * dx, xx + dx * dx
                ye, xe, ee = ye + dy * miss, xe + dx * miss, ee + miss * miss
            trust = F(1) / max(total(ee) / F(CELL * CELL), F(noise))
            a, b, c = trust * total(yy), trust * total(yx), trust * total(xx)
            evidence[0, i, j], evidence[1, i, j], evidence[2, i, j] = a, b, c
            evidence[3, i, j] = trust * total(ye) + a * down + b * right
            evidence[4, i, j] = trust * total(xe) + b * down + c * right


@inline
def _pull(stiffness: float, reach: float, down: Lanes, right: Lanes) -> Lanes:
    """The weight of a spring stretched by (down, right), which gives way at a motion edge."""
    return stiffness / (reach + down * down + right * right)


@kernel
def relax(
    flow: Floats,
    evidence: Floats,
    work: Floats,
    tuning: tuple[float, float, float, float],
    rounds: int,
) -> None:
    """Balance each node's evidence against springs to its four neighbours and to standing still.

    `work` is room for two flows with a border, (4, rows + 2, padded columns + 2), and `evidence`
    has the padded width too. Jacobi rounds, so the order of the nodes does not matter.
    """
    stiffness, reach, rest, rest_reach = tuning
    rows, columns = flow.shape[1:]
    for axis in range(2):
        for i in range(rows):
            for j in range(columns):
                work[axis, i + 1, j + 1] = flow[axis, i, j]
    for turn in range(rounds):
        old, new = 2 * (turn & 1), 2 - 2 * (turn & 1)
        for axis in range(old, old + 2):
            for i in range(1, rows + 1):
                work[axis, i, 0], work[axis, i, columns + 1] = (
                    work[axis, i, 1],
                    work[axis, i, columns],
                )
        for i in range(rows):
            for j in range(0, columns, LANES):
                down, right = load(work, (old, i + 1, j + 1)), load(work, (old + 1, i + 1, j + 1))
                # The node's own vector is one more spring, which damps the rounds.
                sum_down = load(evidence, (3, i, j)) + down
                sum_right = load(evidence, (4, i, j)) + right
                weight = 1 + _pull(rest, rest_reach, down, right)
                for k in range(4):
                    di, dj = NEIGHBOURS[k]
                    row = min(max(i + di, 0), rows - 1) + 1
                    near_down = load(work, (old, row, j + 1 + dj))
                    near_right = load(work, (old + 1, row, j + 1 + dj))
                    pull = _pull(stiffness, reach, near_down - down, near_right - right)
                    weight += pull
                    sum_down += pull * near_down
                    sum_right += pull * near_right
                a, c = load(evidence, (0, i, j)) + weight, load(evidence, (2, i, j)) + weight
                b = load(evidence, (1, i, j))
                inverse = 1 / (a * c - b * b)
                store(work, (new, i + 1, j + 1), (c * sum_down - b * sum_right) * inverse)
                store(work, (new + 1, i + 1, j + 1), (a * sum_right - b * sum_down) * inverse)
    for axis in range(2):
        for i in range(rows):
            for j in range(columns):
                moved = work[2 * (rounds & 1) + axis, i + 1, j + 1] - flow[axis, i, j]
                flow[axis, i, j] += min(max(moved, F(-2)), F(2))  # the evidence holds no further
