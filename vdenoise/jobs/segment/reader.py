"""Deal a video's frames out as overlapping segments, in one reading."""

from collections import deque
from collections.abc import Callable, Iterable, Iterator

import numpy as np

from vdenoise.detect.repeats import is_repeat
from vdenoise.frame import Plane
from vdenoise.jobs.plan.frames import Mark, Take
from vdenoise.jobs.plan.margins import Margins

_LATEST = 32  # frames: more than a chunk and its look-ahead, so a freeze gets its backward pass
_ROWS = 32  # about so many are looked at for the noise
_MEDIAN_SQUARE = 0.455  # of a normal variable, over its variance


class Reel:
    """Takes in rising order, from the start of the video or from a preroll on.

    It keeps the last frames for a preroll. The engine ignores a repeat, so repeats do not count.
    But only the engine knows the noise that one is judged by, so the latest frames stay anyway.
    """

    def __init__(self, takes: Iterable[Take], margins: Margins) -> None:
        self._takes, self._is_engine = iter(takes), margins.is_engine
        self._ahead: deque[Take] = deque()
        self._fresh: deque[Take] = deque(maxlen=margins.preroll)
        self._latest: deque[Take] = deque(maxlen=min(margins.preroll, _LATEST))

    @property
    def has_whole_preroll(self) -> bool:
        return len(self._fresh) == self._fresh.maxlen

    @property
    def link(self) -> str:
        """Of the next segment's first frame, or empty at the end."""
        return take.mark.link if (take := self.peek()) else ""

    def peek(self, index: int = 0) -> Take | None:
        """The next segment's first frame, or a later one."""
        while len(self._ahead) <= index and (take := next(self._takes, None)):
            self._ahead.append(take)
        return self._ahead[index] if index < len(self._ahead) else None

    def play(self, is_end: Callable[[Mark], bool]) -> Iterator[Take]:
        """The frames before the first at which `is_end`."""
        # A last frame is never left alone, since a report's estimate needs a neighbour.
        while (take := self.peek()) and not (self.peek(1) and is_end(take.mark)):
            self._latest.append(context := self._ahead.popleft().as_context())
            if not (self._is_engine and self._fresh and self._repeats_the_last(take)):
                self._fresh.append(context)
            yield take

    def play_to(self, end: int) -> list[Mark]:
        """Pass the frames before this one."""
        return [take.mark for take in self.play(lambda mark: mark.spot.number >= end)]

    def look_ahead(self, count: int) -> list[Take]:
        """So many of the next frames as there are, which stay to be played."""
        return [take.as_context() for take in map(self.peek, range(count)) if take]

    def preroll(self) -> Iterator[Take]:
        """For a segment that starts with the next frame. Once exhausted, it holds no frame."""
        takes = {take.mark.spot.number: take for take in (*self._fresh, *self._latest)}
        yield from map(takes.pop, sorted(takes))

    def _repeats_the_last(self, take: Take) -> bool:
        now, last = take.frame.planes[0], self._fresh[-1].frame.planes[0]
        return not take.mark.starts_afresh and is_repeat(now, last, _most_noise(last))


def _most_noise(plane: Plane) -> float:
    """Twice the variance of white noise, and a little more for texture: a generous guess."""
    rows = plane[:: max(len(plane) // _ROWS, 1)]
    across = np.square(np.subtract(rows[:, 2:], rows[:, :-2], dtype=np.float32))
    return float(np.median(across)) / _MEDIAN_SQUARE if across.size else 0.0
