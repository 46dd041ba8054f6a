"""The last frames that were read, as far as a segment's preroll needs them."""

from collections import deque
from collections.abc import Iterator

import numpy as np

from vdenoise.frame import Plane
from vdenoise.jobs.margins import Margins
from vdenoise.jobs.marks import Take

_LATEST = 32  # frames: more than a chunk and its look-ahead, so a freeze gets its backward pass
_ROWS = 32  # about so many are looked at for the noise
_MEDIAN_SQUARE = 0.455  # of a normal variable, over its variance


class History:
    """The engine ignores a frame that repeats the last, so repeats do not push the rest out.

    Only the engine knows the noise that a repeat is judged by, so the latest frames stay anyway.
    """

    def __init__(self, margins: Margins) -> None:
        self._is_engine = margins.is_engine
        self._fresh: deque[Take] = deque(maxlen=margins.preroll)
        self._latest: deque[Take] = deque(maxlen=min(margins.preroll, _LATEST))

    @property
    def is_full(self) -> bool:
        return len(self._fresh) == self._fresh.maxlen

    def add(self, take: Take) -> None:
        self._latest.append(take := take.as_context())
        if not (self._is_engine and self._fresh and self._repeats_the_last(take)):
            self._fresh.append(take)

    def preroll(self) -> Iterator[Take]:
        """For a segment that starts with the next frame. Once exhausted, it holds no frame."""
        takes = {take.mark.spot.number: take for take in (*self._fresh, *self._latest)}
        yield from map(takes.pop, sorted(takes))

    def _repeats_the_last(self, take: Take) -> bool:
        from vdenoise.engine.repeats import is_repeat  # with Numba

        now, last = take.frame.planes[0], self._fresh[-1].frame.planes[0]
        return not take.mark.starts_afresh and is_repeat(now, last, _most_noise(last))


def _most_noise(plane: Plane) -> float:
    """Twice the variance of white noise, and a little more for texture: a generous guess."""
    rows = plane[:: max(len(plane) // _ROWS, 1)]
    across = np.square(np.subtract(rows[:, 2:], rows[:, :-2], dtype=np.float32))
    return float(np.median(across)) / _MEDIAN_SQUARE if across.size else 0.0
