"""Any frame of a file by its number, decoded ahead of need and kept for a while."""

import threading
from collections import OrderedDict, deque
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from itertools import islice
from pathlib import Path

from vdenoise.frame import Frame
from vdenoise.media.base import Warn
from vdenoise.preview.cancellation import Cancellation
from vdenoise.preview.cursor import Cursor, ignore

_INPUT_BYTES = 500 << 20  # a loop at 1080p and its context, so that a new setting decodes nothing
_READ_AHEAD = 8


class FrameCache:
    """Keeps the frames that were last used, up to so many bytes. Any thread may use it."""

    def __init__(self, most_bytes: int) -> None:
        self._frames: OrderedDict[object, Frame] = OrderedDict()
        self._room, self._lock = most_bytes, threading.Lock()

    def get(self, key: object) -> Frame | None:
        with self._lock:
            if key in self._frames:
                self._frames.move_to_end(key)
            return self._frames.get(key)

    def put(self, key: object, frame: Frame) -> None:
        with self._lock:
            self._room += _size(self._frames.pop(key, None)) - _size(frame)
            self._frames[key] = frame
            while self._room < 0 and len(self._frames) > 1:
                self._room += _size(self._frames.popitem(last=False)[1])


class FrameStore:
    """A file's frames. It is open twice, so that one frame need not wait for those before it."""

    def __init__(self, path: Path, warn: Warn) -> None:
        self.path, self._cache = path, FrameCache(_INPUT_BYTES)
        self._single, self._runs = (Cursor(path, each, self._cache.put) for each in (warn, ignore))
        self.info = self._single.source.info
        self._estimate = self.info.frame_count or self._single.source.read_index().count
        self._decoder = ThreadPoolExecutor(1, "vdenoise-decode")

    @property
    def count(self) -> int:
        """How many frames there are, as far as is known by now."""
        cursors = self._single, self._runs
        known = [each.end for each in cursors] + [each.indexed for each in cursors]
        return max(next(filter(None, known), self._estimate), *(each.reached for each in cursors))

    def nearest(self, number: int, cancellation: Cancellation) -> tuple[int, Frame]:
        """That frame, or the last if there are fewer, with its number."""
        while not (frame := self._read([self._single], number, cancellation)):
            number = min(number, self.count) - 1
        return number, frame

    def read(self, numbers: range, cancellation: Cancellation) -> Iterator[Frame]:
        """Those of these frames that there are. The next few are decoded on another thread."""
        cursors = [self._runs, self._single]
        asked = (self._decoder.submit(self._read, cursors, n, cancellation) for n in numbers)
        pending = deque(islice(asked, _READ_AHEAD))
        while pending and (frame := pending.popleft().result()):
            pending.extend(islice(asked, 1))
            yield frame

    def close(self) -> None:
        with closing(self._single.source), closing(self._runs.source):
            self._decoder.shutdown(cancel_futures=True)

    def _read(self, cursors: list[Cursor], number: int, cancellation: Cancellation) -> Frame | None:
        cancellation.check()
        cursor = min(cursors, key=lambda each: each.distance_to(number))
        return self._cache.get(number) or cursor.read(number, cancellation)


def _size(frame: Frame | None) -> int:
    return sum(plane.nbytes for plane in frame.planes) if frame else 0
