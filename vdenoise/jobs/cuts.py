"""Find the scene cuts at which a segment can start without a lead-in."""

from collections import deque
from contextlib import closing

import cv2

from vdenoise.frame import Frame, Plane
from vdenoise.jobs.history import History
from vdenoise.jobs.marks import Take
from vdenoise.jobs.recipe import Recipe

WARM_UP = 5
"""Frames that a finder must see before it can tell a cut."""

_MOST_TRIALS = 3  # for one finder, against flashing lights
_BLOCKS_ACROSS = 16  # the shorter side, in the picture that is watched
_JUMP = 2.0  # a cut changes that picture this many times more than the last few steps


class CutFinder:
    """Watches for sudden changes, which is cheap, and lets the engine have the last word."""

    def __init__(self, recipe: Recipe) -> None:
        self._recipe, self._trials = recipe, 0
        self._last: Plane | None = None
        self._steps: deque[float] = deque(maxlen=WARM_UP - 1)

    def is_cut(self, take: Take, history: History) -> bool:
        """Called with every frame in turn, and the history before it."""
        if self._trials == _MOST_TRIALS or not self._is_jump(take.frame):
            return False
        self._trials += 1
        return self._recipe.method.entry is not None or self._starts_afresh(take, history)

    def _starts_afresh(self, take: Take, history: History) -> bool:
        frames = [each.mark.applied_to(each.frame) for each in (*history.lead_in(True), take)]
        with closing(self._recipe.open_filter(None)) as engine:
            results = [ready for frame in frames for ready in engine.push(frame)]
            found = [*results, *engine.flush()][-1].findings
        return bool(found and found.is_cut)

    def _is_jump(self, frame: Frame) -> bool:
        plane = frame.planes[frame.format.family == "rgb"]
        block = max(min(plane.shape) // _BLOCKS_ACROSS, 1)
        rows, columns = (side // block for side in plane.shape)
        whole = plane[: rows * block, : columns * block]
        small = cv2.resize(whole, (columns, rows), interpolation=cv2.INTER_AREA)
        last, self._last = self._last, small
        if last is None:
            return False
        step, steps = cv2.norm(small, last, cv2.NORM_L1), self._steps
        is_jump = len(steps) == steps.maxlen and step > _JUMP * max(*steps, small.size)
        steps.append(step)
        return is_jump
