"""Cells of 8 x 8 samples, held in vectors, and their interpolation.

A cell is a list of vectors, each of which holds one of its rows, or two if a register has room.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np

from vdenoise.kernels.jit import Floats, Padded
from vdenoise.kernels.lanes import WIDE, Lanes, clip, floor, item, load, pick, scratch, store, weigh
from vdenoise.kernels.planes import MARGIN
from vdenoise.kernels.tracing import rolled, unrolled

CELL = 8
AREA = CELL * CELL
PHASE_BITS = 6
PHASES = 1 << PHASE_BITS  # positions between two samples
MOST_TAPS = 8
_IS_PAIRED = WIDE == 2 * CELL

Cell = Sequence[Lanes]
Taps = tuple[Any, ...]


def lanczos(taps: int, stretch: float = 1) -> Floats:
    """Interpolation filters, one row a phase, that reproduce a constant and a slope exactly.

    A window with a `stretch` above 1 keeps more detail, and overshoots more.
    """
    offsets = np.arange(1 - taps // 2, taps // 2 + 1) - np.arange(PHASES)[:, None] / PHASES
    window = np.sinc(offsets / (stretch * taps / 2))
    filters = np.sinc(offsets) * window
    for row, offset, weight in zip(filters, offsets, window**2, strict=True):
        moments = np.stack([np.ones(taps), offset])
        error = np.array([1, 0]) - moments @ row
        row += weight * (np.linalg.solve(moments * weight @ moments.T, error) @ moments)
    return filters.astype(np.float32)


@unrolled
def locate(start: int, shift: float, size: int) -> tuple[int, int]:
    """Where a cell at `start` lands in a padded plane `size` long: its sample and phase."""
    steps = floor(shift * PHASES + 0.5)
    whole = (steps >> PHASE_BITS) + start + MARGIN
    return clip(whole, MOST_TAPS, size - CELL - MOST_TAPS), steps & PHASES - 1


def _join(rows: Sequence[Lanes], left: int = 0) -> Cell:
    """Two rows in each vector, from their lane `left` on."""
    lanes = [row * len(rows[0]) + left + lane for row in range(2) for lane in range(CELL)]
    return [pick(lanes, *rows[k : k + 2]) for k in range(0, CELL, 2)]


@unrolled
def load_cell(array: Padded, top: int, left: int) -> Cell:
    rows = [load(array, (top + row, left)) for row in range(CELL)]
    return _join(rows) if _IS_PAIRED else rows


def rows_of(cell: Cell) -> Sequence[Lanes]:
    """One row in each vector."""
    return [pick(range(k, k + CELL), each) for each in cell for k in range(0, len(each), CELL)]


def taps_at(filters: Floats, phase: int, count: int) -> Taps:
    """One of a bank of filters of `count` taps."""
    return tuple(item(filters, (phase, tap)) for tap in range(count))


def filter_cells(source: Padded, top: int, left: int, *filters: tuple[Taps, Taps]) -> list[Cell]:
    """The cell at (top, left) after each pair of filters, down and across.

    All have one length, and half of their taps lie further on than the sample. Pairs that have the
    same filter share its work.
    """
    count = len(filters[0][0])
    top, left, height = top + 1 - count // 2, left + 1 - count // 2, CELL + count - 1

    def down(taps: Taps, lines: Sequence[Lanes]) -> Sequence[Lanes]:
        return [weigh(taps, lines[row:]) for row in range(CELL)]

    def across(taps: Taps, lines: Sequence[Lanes]) -> Cell:
        shifted = (_join(lines, tap) for tap in range(count))
        return [weigh(taps, values) for values in zip(*shifted, strict=True)]

    if _IS_PAIRED:  # a register holds all that a row's taps reach, so down first is less work
        lines = [load(source, (top + row, left), WIDE) for row in range(height)]
        return [across(second, down(first, lines)) for first, second in filters]
    results = {taps: scratch(height) for _, taps in filters}
    for row in rolled(height):
        samples = [load(source, (top + row, left + tap)) for tap in range(count)]
        for taps, result in results.items():
            store(result, (row, 0), weigh(taps, samples))
    return [
        down(first, [load(results[second], (row, 0)) for row in range(height)])
        for first, second in filters
    ]
