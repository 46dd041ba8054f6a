"""Decide where a segment ends, from the frames read so far."""

from fractions import Fraction

from vdenoise.jobs.cuts import WARM_UP, CutFinder
from vdenoise.jobs.history import History
from vdenoise.jobs.margins import Margins
from vdenoise.jobs.marks import Boundary, Spot, Take
from vdenoise.jobs.recipe import Recipe

SHORTEST = 0.4
"""Of the longest segment. An earlier cut is passed over, since every segment has a fixed cost."""

FEWEST_FRAMES = 24
"""However low the frame rate, or that cost would be most of the work."""

_LEEWAY = 1.01  # so that ten seconds take in 300 frames at 29.97
_STRETCH = 0.045  # how much longer a segment may get to end with a whole chunk


class Splitter:
    """Ends one segment at the first cut past its shortest length, or else after `seconds`."""

    def __init__(self, recipe: Recipe, margins: Margins, seconds: Fraction, first: Spot) -> None:
        self._step, self._chunk = float(1 / recipe.info.rate), margins.chunk
        self._start, self._cuts = first.number, CutFinder(recipe)
        time, longest = self._time(first), float(seconds)
        self._watch_from = time + SHORTEST * longest - (WARM_UP + 0.5) * self._step
        to_fit_chunks = min((self._chunk - 1) / 2 * self._step, _STRETCH * longest)
        self._limit = time + longest * _LEEWAY + to_fit_chunks

    def boundary_before(self, take: Take, history: History) -> Boundary | None:
        """Called with every later frame in turn, and the history before it."""
        count, time = take.mark.spot.number - self._start, self._time(take.mark.spot)
        if time < self._watch_from or count < FEWEST_FRAMES - WARM_UP:
            return None
        if self._cuts.is_cut(take, history):
            return "cut"
        # A segment that ends with a backward pass's chunk needs the least look-ahead.
        to_next_chance = 1 if take.mark.places[0].beat % self._chunk else self._chunk
        is_due = time + to_next_chance * self._step > self._limit
        return "length" if is_due and count >= FEWEST_FRAMES else None

    def _time(self, spot: Spot) -> float:
        return spot.number * self._step if spot.time is None else float(spot.time)
