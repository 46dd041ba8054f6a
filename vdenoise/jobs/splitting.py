"""Decide where segments end, from the frames read so far."""

from contextlib import closing
from fractions import Fraction
from typing import Literal

from vdenoise.jobs.history import History
from vdenoise.jobs.margins import Margins
from vdenoise.jobs.marks import Take
from vdenoise.jobs.recipe import Recipe
from vdenoise.report.thumbnails import Cuts, thumbnail

Boundary = Literal["cut", "length"]
"""Why a segment ends."""

SHORTEST = Fraction(2, 5)
"""Of the longest segment. An earlier cut is passed over, since every segment has a fixed cost."""

FEWEST_FRAMES = 24
"""However low the frame rate, or the lead-in would be most of the work."""

_LEEWAY = Fraction(101, 100)  # so that ten seconds take in 300 frames at 29.97, and 252 at 25
_MOST_TRIALS = 3  # of cuts in one segment, against flashing lights
_WARM_UP = 3  # thumbnails before a cut can be told


class Splitter:
    """Ends a segment at the first cut past its shortest length, or else after `seconds`."""

    def __init__(self, recipe: Recipe, margins: Margins, seconds: Fraction) -> None:
        self._recipe, self._margins = recipe, margins
        self._step = 1 / recipe.info.rate
        self._seconds = seconds
        self._begin(0, Fraction(0))

    def boundary_before(self, take: Take, history: History) -> Boundary | None:
        """Called with every frame in turn, and the history before it."""
        number, time, _ = take.mark.spot
        time = number * self._step if time is None else time
        boundary = self._judge(take, time, history) if number else None
        if boundary or not number:
            self._begin(number, time)
        return boundary

    def _begin(self, number: int, time: Fraction) -> None:
        self._start = number
        self._watch_from = time + SHORTEST * self._seconds - _WARM_UP * self._step
        self._limit = time + self._seconds * _LEEWAY
        self._cuts, self._watched, self._trials = Cuts(), 0, 0

    def _judge(self, take: Take, time: Fraction, history: History) -> Boundary | None:
        count = take.mark.spot.number - self._start
        if time < self._watch_from or count < FEWEST_FRAMES - _WARM_UP:
            return None
        seems_cut = self._cuts.begins_scene(thumbnail(take.frame))
        self._watched += 1
        if count < FEWEST_FRAMES:
            return None
        if seems_cut and self._watched > _WARM_UP and self._trials < _MOST_TRIALS:
            self._trials += 1
            if self._is_cut(take, history):
                return "cut"
        # A segment that ends with a backward pass's chunk needs the least look-ahead.
        chunk = self._margins.chunk
        to_next_chance = 1 if take.mark.places[0].beat % chunk else chunk
        return "length" if time + to_next_chance * self._step > self._limit else None

    def _is_cut(self, take: Take, history: History) -> bool:
        """Whether the engine starts afresh here. Only then may the lead-in be left out."""
        if not self._margins.is_engine:
            return True
        frames = [each.mark.applied_to(each.frame) for each in (*history.lead_in(True), take)]
        with closing(self._recipe.open_filter(None)) as engine:
            results = [ready for frame in frames for ready in engine.push(frame)]
            found = [*results, *engine.flush()][-1].findings
        return bool(found and found.is_cut)
