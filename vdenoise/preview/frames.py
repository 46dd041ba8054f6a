"""Any frame of a file by its number, decoded ahead of need and kept for a while."""

import sys
import threading
from collections import OrderedDict, deque
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from itertools import islice
from pathlib import Path

from vdenoise.errors import InputError
from vdenoise.frame import Frame
from vdenoise.media.base import Warn
from vdenoise.media.opening import open_source

_INPUT_BYTES = 500 << 20  # a loop at 1080p and its context, so that a new setting decodes nothing
_READ_AHEAD = 8
_READ_ON = 30  # frames; to go further, a seek is likely to be quicker


class Cancelled(Exception):
    """A newer request has taken the place of the one that was being worked on."""


class Cancellation(threading.Event):
    """Set from any thread, to make the work for one request stop."""

    def check(self) -> None:
        if self.is_set():
            raise Cancelled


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
        self._single, self._runs = _Cursor(path, warn), _Cursor(path, ignore)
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
        while not (frame := self._read(self._single, number, cancellation)):
            number = min(number, self.count) - 1
        return number, frame

    def read(self, numbers: range, cancellation: Cancellation) -> Iterator[Frame]:
        """Those of these frames that there are. The next few are decoded on another thread."""
        asked = (self._decoder.submit(self._read, self._runs, n, cancellation) for n in numbers)
        pending = deque(islice(asked, _READ_AHEAD))
        while pending and (frame := pending.popleft().result()):
            pending.extend(islice(asked, 1))
            yield frame

    def close(self) -> None:
        with closing(self._single.source), closing(self._runs.source):
            self._decoder.shutdown(cancel_futures=True)

    def _read(self, cursor: "_Cursor", number: int, cancellation: Cancellation) -> Frame | None:
        cancellation.check()
        if not (frame := self._cache.get(number)) and (frame := cursor.read(number, cancellation)):
            self._cache.put(number, frame)
        return frame


class _Cursor:
    """A source and its place.

    Attributes:
        reached: How many frames there are at least.
        indexed: How many the file's index lists, once a seek has needed that.
        end: How many there are, once a reading has run out.
    """

    def __init__(self, path: Path, warn: Warn) -> None:
        self._path, self.source = path, open_source(path, "av", warn, mixed=True)
        self._frames, self._next = self.source.frames(), 0
        self.reached = self.indexed = self.end = 0

    def read(self, number: int, cancellation: Cancellation) -> Frame | None:
        if self.end and number >= self.end:
            return None
        if number < self._next or (self.source.is_seekable and number > self._next + _READ_ON):
            self._go_to(number)
        try:
            for frame in self._frames:
                self._next += 1
                self.reached = max(self.reached, self._next)
                if self._next > number:
                    return frame
                cancellation.check()
        except InputError:
            self._next = sys.maxsize  # the reading is over, which is not the end of the file
            raise
        self.end = self._next
        return None

    def _go_to(self, number: int) -> None:
        if self.source.is_seekable:
            self.indexed = self.indexed or self.source.read_index().count
            self._next = min(number, max(self.indexed, self.reached) - 1)
        else:
            self.source.close()
            self.source, self._next = open_source(self._path, "av", ignore), 0
        self._frames = self.source.frames(self._next)


def _size(frame: Frame | None) -> int:
    return sum(plane.nbytes for plane in frame.planes) if frame else 0


def ignore(warning: str) -> None:
    """For a file that is opened again, whose warnings were given the first time."""
