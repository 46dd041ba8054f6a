"""Reach a frame of a file with as little decoding as will do."""

import sys
import threading
from bisect import bisect_left
from collections.abc import Callable, Iterator
from contextlib import suppress
from itertools import islice
from pathlib import Path

from vdenoise.errors import InputError
from vdenoise.frame import Frame
from vdenoise.media.base import SeekError, Warn
from vdenoise.media.opening import open_source
from vdenoise.preview.cancellation import Cancellation

_READ_ON = 30  # frames; to go further, a seek is likely to be quicker
_KEPT = 64  # of the frames on the way to one, which will be wanted as its context


class Cursor:
    """A source and its place. Any thread may read, and `keep` gets the frames with their numbers.

    Attributes:
        reached: How many frames there are at least.
        indexed: How many the file's index lists, once a seek has needed that.
        end: How many there are, once a reading has run out.
    """

    def __init__(self, path: Path, warn: Warn, keep: Callable[[int, Frame], None]) -> None:
        self._path, self.source = path, open_source(path, "av", warn, mixed=True)
        self._keep, self._lock = keep, threading.Lock()
        self._frames: Iterator[tuple[int, Frame]] = enumerate(self.source.frames())
        self._next = self.reached = self.indexed = self.end = 0

    def distance_to(self, number: int) -> int:
        """How many frames lie in the way, or more than any if it would take a seek."""
        distance = number - self._next
        is_far = distance < 0 or (self.source.is_seekable and distance > _READ_ON)
        return sys.maxsize if is_far else distance

    def read(self, number: int, cancellation: Cancellation) -> Frame | None:
        """That frame, if there are so many."""
        with self._lock:
            if self.end and number >= self.end:
                return None
            if self.distance_to(number) == sys.maxsize:
                self._go_to(number)
            try:
                for place, frame in self._frames:
                    self._next, self.reached = place + 1, max(self.reached, place + 1)
                    if place >= number - _KEPT:
                        self._keep(place, frame)
                    if place == number:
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
            self._frames = self._from_key_frame(self._next)
        else:
            self.source.close()
            self.source, self._next = open_source(self._path, "av", ignore), 0
            self._frames = enumerate(self.source.frames())

    def _from_key_frame(self, number: int) -> Iterator[tuple[int, Frame]]:
        """In haste while the frames' times are those of the index, and from then on with care."""
        times, following = self.source.read_index().times, None
        with suppress(SeekError):
            for frame in self.source.skim(number) if number < len(times) else ():
                place = following or min(bisect_left(times, frame.time or 0), number)
                if times[place : place + 1] != [frame.time]:
                    break
                yield place, frame
                following = place + 1
        start = following - 1 if following else number  # a frame that is known to be there
        yield from islice(enumerate(self.source.frames(start), start), bool(following), None)


def ignore(warning: str) -> None:
    """For a file that is opened again, whose warnings were given the first time."""
