"""Decide where segments end, from the frames read so far."""

from collections import deque
from contextlib import closing
from fractions import Fraction
from typing import Literal

import cv2

from vdenoise.frame import Frame, Plane
from vdenoise.jobs.history import History
from vdenoise.jobs.margins import Margins
from vdenoise.jobs.marks import Take
from vdenoise.jobs.recipe import Recipe

Boundary = Literal["cut", "length"]
"""Why a segment ends."""

SHORTEST = 0.4
"""Of the longest segment. An earlier cut is passed over, since every segment has a fixed cost."""

FEWEST_FRAMES = 24
"""However low the frame rate, or the lead-in would be most of the work."""

_LEEWAY = 1.01  # so that ten seconds take in 300 frames at 29.97
_STRETCH = 0.045  # how much longer a segment may get to end with a whole chunk
_MOST_TRIALS = 3  # of cuts in one segment, against flashing lights
_BLOCKS_ACROSS = 16  # the shorter side, in the picture that is watched for cuts
_JUMP, _STEPS = 2.0, 4  # a cut changes that picture this many times more than the last few steps


class Splitter:
    """Ends a segment at the first cut past its shortest length, or else after `seconds`."""

    def __init__(self, recipe: Recipe, margins: Margins, seconds: Fraction) -> None:
        self._recipe, self._margins = recipe, margins
        self._step, self._seconds = float(1 / recipe.info.rate), float(seconds)
        self._begin(0, 0.0)

    def boundary_before(self, take: Take, history: History) -> Boundary | None:
        """Called with every frame in turn, and the history before it."""
        number, stamp, _ = take.mark.spot
        time = number * self._step if stamp is None else float(stamp)
        boundary = self._judge(take, time, history) if number else None
        if boundary or not number:
            self._begin(number, time)
        return boundary

    def _begin(self, number: int, time: float) -> None:
        self._start, self._jumps, self._trials = number, _Jumps(), 0
        self._watch_from = time + SHORTEST * self._seconds - (_STEPS + 1.5) * self._step
        to_fit_chunks = min((self._margins.chunk - 1) / 2 * self._step, _STRETCH * self._seconds)
        self._limit = time + self._seconds * _LEEWAY + to_fit_chunks

    def _judge(self, take: Take, time: float, history: History) -> Boundary | None:
        count = take.mark.spot.number - self._start
        if time < self._watch_from or count < FEWEST_FRAMES - _STEPS - 1:
            return None
        seems_cut = self._trials < _MOST_TRIALS and self._jumps.is_jump(take.frame)
        if count < FEWEST_FRAMES:
            return None
        self._trials += seems_cut
        if seems_cut and self._is_cut(take, history):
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


class _Jumps:
    """Finds sudden changes. It only has to be cheap, since the engine has the last word."""

    def __init__(self) -> None:
        self._last: Plane | None = None
        self._steps: deque[float] = deque(maxlen=_STEPS)

    def is_jump(self, frame: Frame) -> bool:
        plane = frame.planes[frame.format.family == "rgb"]
        block = max(min(plane.shape) // _BLOCKS_ACROSS, 1)
        rows, columns = (side // block for side in plane.shape)
        whole = plane[: rows * block, : columns * block]
        small = cv2.resize(whole, (columns, rows), interpolation=cv2.INTER_AREA)
        last, self._last = self._last, small
        if last is None:
            return False
        step = cv2.norm(small, last, cv2.NORM_L1)
        is_jump = len(self._steps) == _STEPS and step > _JUMP * max(*self._steps, small.size)
        self._steps.append(step)
        return is_jump
