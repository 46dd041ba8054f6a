"""Where one worker's stretch of segments ends, and the next one's begins."""

from bisect import bisect
from collections.abc import Iterable
from fractions import Fraction
from math import ceil
from typing import NamedTuple

from vdenoise.jobs.cuts import WARM_UP, CutFinder
from vdenoise.jobs.history import History
from vdenoise.jobs.margins import BESIDE_CUT, Margins
from vdenoise.jobs.marks import Boundary, Take
from vdenoise.jobs.recipe import Recipe
from vdenoise.jobs.store import Record
from vdenoise.media.base import Index

LONGEST = 1000
"""Frames in a stretch. Longer ones spend less on lead-ins, but keep fewer machines busy."""

FEWEST = 8
"""Stretches in a shorter video, as long as each holds a whole segment."""

WINDOW = 32
"""A cut among so many frames before a seam takes its place. The lead-in is read anyway."""

_SHIFT = 0.25  # of a stretch: how far a seam may move to have its lead-in begin on a key frame


class Seam(NamedTuple):
    """A boundary: at the first cut from frame `first` on, or else of this `kind` at `last`."""

    first: int
    last: int
    kind: Boundary = "length"


def frames_before(margins: Margins) -> int:
    """How many frames a worker reads before a seam, unless some of them are repeats."""
    return max(margins.lead_in + margins.distant, WINDOW + WARM_UP + BESIDE_CUT)


def place_seams(index: Index, segment: Fraction, margins: Margins) -> list[Seam]:
    """For segments of so many frames. The workers have no say, so any give the same frames."""
    length = max(min(ceil(index.count / FEWEST), LONGEST) * margins.spacing, ceil(segment))
    handy, seams = [key + frames_before(margins) for key in index.keys], []
    for number in range(length, index.count - 1, length):
        place = bisect(handy, number)
        near = [each for each in handy[max(place - 1, 0) : place + 1] if each < index.count - 1]
        shift = min((each - number for each in near), key=abs, default=0)
        last = number + shift * (abs(shift) <= _SHIFT * length)
        seams.append(Seam(last - max(min(WINDOW, length // 2 - WARM_UP - 1), 0), last))
    return seams


def clear_of(seams: list[Seam], records: Iterable[Record]) -> list[Seam]:
    """Without those that would cut into segments made in turn, which knew of none."""
    made = [record for record in records if not record.is_spread]
    return [s for s in seams if not any(r.start < s.last and s.first < r.end for r in made)]


class SeamWatch:
    """Finds a seam. The workers on its two sides see the same frames, so they agree."""

    def __init__(self, seam: Seam | None, recipe: Recipe) -> None:
        self._seam, self._cuts = seam, CutFinder(recipe)
        self.is_reached = False

    def boundary_before(self, take: Take, history: History) -> Boundary | None:
        """Called with every frame in turn, and the history before it."""
        seam, number = self._seam, take.mark.spot.number
        if not seam or number < seam.first - WARM_UP:
            return None
        is_cut = seam.first < seam.last and self._cuts.is_cut(take, history)
        self.is_reached = is_cut or number >= seam.last
        return "cut" if is_cut else seam.kind if self.is_reached else None
