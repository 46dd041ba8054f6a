"""Cut one reading of a video into overlapping segments."""

import sys
from collections import deque
from collections.abc import Callable, Iterable, Iterator

import numpy as np

from vdenoise.detect.repeats import is_repeat
from vdenoise.frame import Plane
from vdenoise.jobs.plan.frames import FrameInfo, InputFrame
from vdenoise.jobs.plan.overlap import Overlap

_LATEST = 32  # frames: more than a chunk and its look-ahead, so a freeze gets its backward pass
_ROWS = 32  # about so many are looked at for the noise
_MEDIAN_SQUARE = 0.455  # of a normal variable, over its variance


class SegmentReader:
    """Reads frames in order, from the start of the video or from a preroll on.

    It keeps the last frames for a preroll. The engine ignores a repeat, so repeats do not count.
    But only the engine knows the noise that one is judged by, so the latest frames stay anyway.

    Frames before number 0, and from `end` on, lie outside a range and serve only as context.
    """

    def __init__(
        self, items: Iterable[InputFrame], overlap: Overlap, end: int = sys.maxsize
    ) -> None:
        self._items, self.overlap, self._end = iter(items), overlap, end
        self._ahead: deque[InputFrame] = deque()
        self._fresh: deque[InputFrame] = deque(maxlen=overlap.preroll)
        self._latest: deque[InputFrame] = deque(maxlen=min(overlap.preroll, _LATEST))

    @property
    def has_whole_preroll(self) -> bool:
        return len(self._fresh) == self._fresh.maxlen

    @property
    def link(self) -> str:
        """The link of the next segment's first frame, or empty at the end."""
        return item.info.link if (item := self.peek()) else ""

    def peek(self, index: int = 0) -> InputFrame | None:
        """The next segment's first frame, or a later one."""
        item = self._read_ahead(index)
        return item if item and item.info.id.number < self._end else None

    def segment(
        self, is_end: Callable[[FrameInfo], bool], needs_preroll: bool = True
    ) -> Iterator[InputFrame]:
        """The frames of `read_until`, of which there must be one, and the context around them."""
        if needs_preroll:
            yield from self.preroll()
        for last in self.read_until(is_end):
            yield last
        yield from self.look_ahead(self.overlap.after(last.info.positions))

    def read_until(self, is_end: Callable[[FrameInfo], bool]) -> Iterator[InputFrame]:
        """The frames before the first at which `is_end`."""
        # A last frame is never left alone, since a report's estimate needs a neighbour.
        while (item := self.peek()) and not (self.peek(1) and is_end(item.info)):
            self._remember(self._ahead.popleft())
            yield item

    def skip_to(self, end: int) -> list[FrameInfo]:
        """Pass the frames before number `end`, and return their infos."""
        return [item.info for item in self.read_until(lambda info: info.id.number >= end)]

    def look_ahead(self, count: int) -> list[InputFrame]:
        """Up to `count` of the next frames, as context. They stay to be read."""
        return [item.as_context() for item in map(self._read_ahead, range(count)) if item]

    def preroll(self) -> Iterator[InputFrame]:
        """The frames before the next segment. The iterator lets go of each as it yields it."""
        items = {item.info.id.number: item for item in (*self._fresh, *self._latest)}
        yield from map(items.pop, sorted(items))

    def _read_ahead(self, index: int) -> InputFrame | None:
        while len(self._ahead) <= index and (item := next(self._items, None)):
            (self._remember if item.info.id.number < 0 else self._ahead.append)(item)
        return self._ahead[index] if index < len(self._ahead) else None

    def _remember(self, item: InputFrame) -> None:
        self._latest.append(context := item.as_context())
        if not (self.overlap.is_engine and self._fresh and self._repeats_the_last(item)):
            self._fresh.append(context)

    def _repeats_the_last(self, item: InputFrame) -> bool:
        now, last = item.frame.planes[0], self._fresh[-1].frame.planes[0]
        return not item.info.is_reset and is_repeat(now, last, _most_noise(last))


def _most_noise(plane: Plane) -> float:
    """Twice the variance of white noise, and a little more for texture: a generous guess."""
    rows = plane[:: max(len(plane) // _ROWS, 1)]
    across = np.square(np.subtract(rows[:, 2:], rows[:, :-2], dtype=np.float32))
    return float(np.median(across)) / _MEDIAN_SQUARE if across.size else 0.0
