"""Tell which fields of a stream show the same moment, whatever its flag says.

Each frame is compared with the one before. That gives a cost to each step from one `Match` to the
next, and the cheapest path through them, as Viterbi finds it, is the stream's cadence.
"""

import math
from collections.abc import Sequence
from enum import IntEnum
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from vdenoise.frame import Plane

Doubles = NDArray[np.float64]

BANDS, BAND_ROWS, COLUMNS = 12, 12, 320  # of the sample
GROUP = 8  # neighbouring columns, which are judged together
FEWEST_SAMPLES = 300  # columns of all bands, below which noise alone could look like combing
COMBED = 1.25  # fields that differ by this many times their own detail show two moments
STILL = 8.0  # where they differ by this many times what either has changed, they show stripes
MOST_EVIDENCE = 1.5  # from one comparison, so that no cut or flash decides alone
REPEAT_RATIOS = (2.5, 6.0)  # one field's change over the other's: no repeat, and surely one
UNEXPLAINED = 0.45  # the cost of a repeated field that the cadence has no place for
BREAK = 0.4  # the cost of a change of cadence that no repeated field explains, as at an edit
SHIFT = 0.1  # of each frame whose fields are shifted, so that without evidence they are not
SWITCH = 3.0  # between frames and fields, where the denoiser has to start afresh
AGAINST_FLAG = 1.5  # of starting otherwise than the flag says


class Match(IntEnum):
    """Where a frame's fields find their partners. The first two are the parity of that field."""

    TOP_WITH_PREVIOUS = 0
    BOTTOM_WITH_PREVIOUS = 1
    WHOLE = 2
    INTERLACED = 3


class FieldComparison(NamedTuple):
    """What a frame and the one before say.

    Attributes:
        steps: The cost of going from each match to each.
        repeats: Whether the top field, and the bottom one, repeats the previous frame's.
        is_combed: The frame's own fields show two moments.
    """

    steps: Doubles
    repeats: tuple[bool, ...]
    is_combed: bool

    def shows_film(self, before: int, match: int) -> bool:
        """Whether this step has proof of shifted fields: combing undone, or a closing repeat."""
        if match < Match.WHOLE:
            return self.is_combed
        return before < match == Match.WHOLE and self.repeats[1 - before]


def _weights() -> NDArray[np.float32]:
    bell = np.array([math.comb(BAND_ROWS - 1, row) for row in range(BAND_ROWS)])
    rows, bell = np.arange(BAND_ROWS), 2 * bell / bell.sum()
    signs = [rows % 2 == 0, rows % 2 == 1, np.where(rows % 4 < 2, 1, -1)]
    return np.asarray(bell * signs, np.float32)


_WEIGHTS = _weights()


def sample_fields(plane: Plane) -> Doubles | None:
    """Down some short columns: each field's mean, and the detail that fields hold by themselves."""
    height, width = plane.shape
    bands = min(BANDS, height // BAND_ROWS)
    if bands * width < FEWEST_SAMPLES:
        return None
    tops = (2 * np.arange(bands) + 1) * height // (4 * bands) * 2 - BAND_ROWS // 2
    rows = plane[:, :: max(width // COLUMNS, 1)][tops + np.arange(BAND_ROWS)[:, None]]
    return np.asarray(_WEIGHTS @ rows.reshape(BAND_ROWS, -1).astype(np.float32), np.float64)


def compare_fields(now: Doubles, before: Doubles) -> FieldComparison:
    """Compare two consecutive frames' samples."""
    (top, bottom, detail), (last_top, last_bottom, _) = now, before
    parts = top - last_bottom, bottom - last_top, top - bottom, detail, *(now[:2] - before[:2])
    energies = np.add.reduceat(np.square(parts), np.arange(0, len(top), GROUP), 1)
    gaps, changes = energies[:4], energies[4:]
    top_change, bottom_change = changes.sum(1).tolist()

    # Combing is what exceeds the fields' own detail, in places that are not just still stripes.
    is_still = gaps[2] > STILL * changes.max(0)
    *combs, own = np.where(is_still, np.minimum(gaps, gaps[3]), gaps).sum(1).tolist()
    slight = 0.01 * own or 1e-6 * max(combs) or 1.0
    limit = COMBED * own + slight
    *shifted, whole = (min(math.log(max(each / limit, 1)), MOST_EVIDENCE) for each in combs)
    # Interlacing combs a frame, and its nearest weave with the last one, alike.
    unlike = max(abs(whole - min(shifted)) - 2 * min(whole, *shifted), 0)

    lean = math.log((bottom_change + slight) / (top_change + slight))
    low, high = map(math.log, REPEAT_RATIOS)
    repeats = [min(max((each - low) / (high - low), 0), 1) for each in (lean, -lean)]
    stray = UNEXPLAINED * max(repeats)

    steps = np.full((len(Match), len(Match)), BREAK + stray)
    steps[:, Match.INTERLACED] = steps[Match.INTERLACED] = SWITCH
    np.fill_diagonal(steps, [stray, stray, stray, max(repeats)])
    for field in Match.TOP_WITH_PREVIOUS, Match.BOTTOM_WITH_PREVIOUS:
        steps[Match.WHOLE, field] = BREAK * (1 - repeats[field]) + repeats[1 - field]
        steps[field, Match.WHOLE] = BREAK * (1 - repeats[1 - field]) + repeats[field]
    steps += [shifted[0] + SHIFT, shifted[1] + SHIFT, whole, unlike]
    return FieldComparison(steps, tuple(each > 0.5 for each in repeats), whole > SHIFT)


def first_costs(is_flagged: bool) -> Doubles:
    """The cost of each match at a stream's first frame."""
    if is_flagged:
        return np.array([AGAINST_FLAG, AGAINST_FLAG, AGAINST_FLAG, 0])
    return np.array([SHIFT, SHIFT, 0, AGAINST_FLAG])


def follow(costs: Doubles, comparisons: Sequence[FieldComparison]) -> tuple[list[Match], Doubles]:
    """The cheapest path, from the frame that `costs` are of to the last, and that one's costs."""
    origins = []
    for each in comparisons:
        totals = costs[:, None] + each.steps
        origins.append(totals.argmin(0))
        costs = totals.min(0)
    path = [Match(int(costs.argmin()))]
    for origin in reversed(origins):
        path.append(Match(origin[path[-1]]))
    return path[::-1], costs - costs.min()
