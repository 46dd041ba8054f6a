"""Sub-pixel motion compensation.

A flow has shape (2, rows, columns): for each node, how far down and right its content lies in the
other frame. Nodes sit on the corners of cells of 8 x 8 samples.
"""

import numpy as np

from vdenoise.kernels.jit import Floats, inline, kernel
from vdenoise.kernels.lanes import load, scratch, splat, spread, store
from vdenoise.kernels.planes import MARGIN, fetch_ahead

CELL = 8
PHASE_BITS = 6
PHASES = 1 << PHASE_BITS  # positions between two samples
TAPS = 8  # the past is warped again for every frame, so a shorter filter's blur would add up


def lanczos(taps: int) -> Floats:
    """Interpolation filters, one row a phase, that reproduce a constant and a slope exactly."""
    offsets = np.arange(1 - taps // 2, taps // 2 + 1) - np.arange(PHASES)[:, None] / PHASES
    window = np.sinc(offsets / (taps / 2))
    filters = np.sinc(offsets) * window
    for row, offset, weight in zip(filters, offsets, window**2, strict=True):
        moments = np.stack([np.ones(taps), offset])
        error = np.array([1, 0]) - moments @ row
        row += weight * (np.linalg.solve(moments * weight @ moments.T, error) @ moments)
    return filters.astype(np.float32)


FILTERS, ROUGH_FILTERS = lanczos(TAPS), lanczos(TAPS // 2)
# How much the far corner counts at each sample across a cell.
RAMP = (np.sin((np.arange(CELL) + 0.5) * np.pi / 2 / CELL) ** 2).astype(np.float32)


@inline
def locate(start: int, shift: float, size: int) -> tuple[int, int]:
    """Where a block at `start` lands in a padded plane `size` long: its sample and phase."""
    steps = int(np.floor(shift * np.float32(PHASES) + np.float32(0.5)))
    whole = MARGIN + start + (steps >> PHASE_BITS)
    return min(max(whole, TAPS), size - CELL - TAPS), steps & PHASES - 1


@inline
def _fetch(
    source: Floats, y: int, x: int, down: float, right: float, block: Floats, is_rough: bool
) -> None:
    """`fetch`, with either filter. The flag must be a constant."""
    filters, taps = (ROUGH_FILTERS, TAPS // 2) if is_rough else (FILTERS, TAPS)
    top, row_phase = locate(y, down, source.shape[0])
    left, column_phase = locate(x, right, source.shape[1])
    if not (row_phase or column_phase):  # as in most of a still scene
        for row in range(CELL):
            store(block, (row, 0), load(source, (top + row, left)))
        return
    top, left = top + 1 - taps // 2, left + 1 - taps // 2
    for row in range(CELL + taps - 1):
        value = splat(0)
        for tap in range(taps):
            value += spread(filters, (column_phase, tap)) * load(source, (top + row, left + tap))
        store(block, (CELL + row, 0), value)
    for row in range(CELL):
        value = splat(0)
        for tap in range(taps):
            value += spread(filters, (row_phase, tap)) * load(block, (CELL + row + tap, 0))
        store(block, (row, 0), value)


@inline
def fetch(source: Floats, y: int, x: int, down: float, right: float, block: Floats) -> None:
    """Interpolate the cell at (y, x), moved by one vector, into the first rows of `block`."""
    _fetch(source, y, x, down, right, block, False)


@kernel
def warp(
    source: Floats,
    flow: Floats,
    out: Floats,
    agreement: float,
    is_rough: bool,
    top: int,
    bottom: int,
) -> None:
    """Move `source` along `flow` into rows `top` (a multiple of 8) to `bottom` of `out`.

    Each cell is a smooth blend of what its four corners' vectors fetch. If those lie within
    `agreement` of each other, their mean serves for all, with half the taps if `is_rough`.
    """
    block, blend = scratch(24), scratch(8)
    for i in range(top // CELL, (bottom + CELL - 1) // CELL):
        y, lift = i * CELL, int(flow[0, i, flow.shape[2] // 2])
        for j in range(flow.shape[2] - 1):
            x = j * CELL
            fetch_ahead(source, y + lift + CELL + TAPS // 2, CELL * x, CELL * CELL)
            fetch_ahead(out, y + CELL, CELL * x, CELL * CELL)
            downs = flow[0, i, j], flow[0, i, j + 1], flow[0, i + 1, j], flow[0, i + 1, j + 1]
            rights = flow[1, i, j], flow[1, i, j + 1], flow[1, i + 1, j], flow[1, i + 1, j + 1]
            result = block
            if max(max(downs) - min(downs), max(rights) - min(rights)) < agreement:
                quarter = np.float32(0.25)
                down = (downs[0] + downs[1] + downs[2] + downs[3]) * quarter
                right = (rights[0] + rights[1] + rights[2] + rights[3]) * quarter
                if is_rough:
                    _fetch(source, y, x, down, right, block, True)
                else:
                    fetch(source, y, x, down, right, block)
            else:
                result = blend
                for corner in range(4):
                    fetch(source, y, x, downs[corner], rights[corner], block)
                    across = load(RAMP, 0) if corner & 1 else 1 - load(RAMP, 0)
                    for row in range(CELL):
                        share = across * spread(RAMP, row if corner & 2 else CELL - 1 - row)
                        before = load(blend, (row, 0)) if corner else splat(0)
                        store(blend, (row, 0), before + share * load(block, (row, 0)))
            for row in range(min(CELL, bottom - y)):
                store(out, (MARGIN + y + row, MARGIN + x), load(result, (row, 0)))
