"""Keep the worst frame of a stream and a few typical ones, without knowing its length.

A reference can turn out to be out of sync after its frames were scored. So the choice is made at
the end, by the report's final columns, among all the frames that could by then be the worst.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from vdenoise.frame import Frame
from vdenoise.report.summary import ranked_by
from vdenoise.report.table import Columns

TYPICAL = 3
REVOCABLE = 128
"""How many of the latest frames can lose their scores, short of all the frames losing them."""

_MOST_SPACED = 8  # candidates for the typical frames
_MOST_BYTES, _LEAST_HELD = 128 << 20, 4  # of the frames that were once the worst by one score


@dataclass(frozen=True, eq=False)
class Still:
    """A frame as it was and as it came out. `row` is its place in the report."""

    row: int
    before: Frame
    after: Frame


class StillPicker:
    """Holds the frames that may be the worst, and evenly spaced ones that thin out over time."""

    def __init__(self) -> None:
        self._minima = {"psnr": _RunningMinima(REVOCABLE), "estimated_psnr": _RunningMinima(0)}
        self._spaced: list[Still] = []
        self._spacing, self._seen = 1, 0

    def offer(self, still: Still, scores: Mapping[str, float]) -> None:
        """Consider the next frame, with its row of the report."""
        self.offer_worst(still, scores)
        if self._seen % self._spacing == 0:
            self._spaced.append(still)
            if len(self._spaced) > _MOST_SPACED:
                del self._spaced[1::2]
                self._spacing *= 2
        self._seen += 1

    def offer_worst(self, still: Still, scores: Mapping[str, float]) -> None:
        """Consider a frame only as the worst, and not as a typical one."""
        for name, minima in self._minima.items():
            if math.isfinite(score := scores.get(name, math.nan)):
                minima.offer(still, score)

    def forget(self, start: int) -> None:
        """Drop the typical frames from row `start` on, where the reference is out of sync."""
        self._spaced = [still for still in self._spaced if still.row < start]

    @property
    def contenders(self) -> list[Still]:
        """The frames that may yet be the worst."""
        return [still for minima in self._minima.values() for _, still in minima.held]

    def worst(self, columns: Columns) -> Still | None:
        """The frame that the summary names first, if it is held."""
        scores = _scores(columns)
        if not np.isfinite(scores).any():
            return None
        row = columns["frame"][np.nanargmin(scores)]
        return next((each for each in self.contenders + self._spaced if each.row == row), None)

    def typical(self, columns: Columns) -> list[Still]:
        """The spaced frames that score nearest to the mean, in their order."""
        scores, worst = _scores(columns), self.worst(columns)
        finite = scores[np.isfinite(scores)]
        distances = np.nan_to_num(abs(scores - (finite.mean() if finite.size else 0)), nan=np.inf)
        others = [still for still in self._spaced if still is not worst]
        others.sort(key=lambda still: distances[still.row - int(columns["frame"][0])])
        return sorted(others[:TYPICAL], key=lambda still: still.row)


def _scores(columns: Columns) -> np.ndarray:
    name = ranked_by(columns)
    return columns[name] if name else np.full(len(columns["frame"]), np.nan)


class _RunningMinima:
    """Each frame that scored below all before it, until a lower one is `revocable` frames old."""

    def __init__(self, revocable: int) -> None:
        self._revocable = revocable
        self.held: list[tuple[float, Still]] = []

    def offer(self, still: Still, score: float) -> None:
        held = self.held
        if not held or score < held[-1][0]:
            held.append((score, still))
        while len(held) > 1 and held[1][1].row <= still.row - self._revocable:
            del held[0]
        size = sum(plane.nbytes for plane in (*still.before.planes, *still.after.planes))
        if len(held) > max(_MOST_BYTES // size, _LEAST_HELD):
            # Falling out of sync lowers the score at once, so it is least likely at a small fall.
            del held[min(range(len(held) - 1), key=lambda i: held[i][0] - held[i + 1][0])]
