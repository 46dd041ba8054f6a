"""Make a track's timestamps rise, as encoders and muxers demand."""

from collections.abc import Iterable, Iterator
from fractions import Fraction
from typing import Generic, TypeVar

T = TypeVar("T")

_RESTART_SECONDS = 1
"""A longer step back is a clock that restarted, as in joined recordings, not one bad stamp."""

_LONGEST_PAUSE_SECONDS = 6 * 3600
"""A longer step forward is a clock that was set, or damage. An MP4 could not hold it."""


class Clock:
    """Passes good timestamps through, and mends those that are missing, repeat or go back."""

    def __init__(self, time_base: Fraction) -> None:
        self._restart_ticks = _RESTART_SECONDS / time_base
        self._longest_pause = _LONGEST_PAUSE_SECONDS / time_base
        self._offset = 0
        self._last: int | None = None
        self._due = Fraction(0)

    def place(self, stamp: int | None, duration: Fraction | int) -> int:
        """The timestamp to use for the next item. All three are in ticks of the time base."""
        time = round(self._due) if stamp is None else stamp + self._offset
        if self._last is not None:
            if not -self._restart_ticks <= time - self._last <= self._longest_pause:
                self._offset += round(self._due) - time
                time = round(self._due)
            time = max(time, self._last + 1)
        self._last = time
        self._due = (self._due if stamp is None else Fraction(time)) + duration
        return time


class TimestampRepair(Generic[T]):
    """Mends a lone timestamp far from both neighbours, which `Clock` would take for a jump.

    It holds each item of a track back until the next has come.
    """

    def __init__(self, time_base: Fraction) -> None:
        self._margin = _RESTART_SECONDS / time_base
        self._before: int | None = None
        self._held: list[tuple[T, int | None]] = []

    def push(self, item: T, stamp: int | None) -> list[tuple[T, int | None]]:
        """Take an item, and return the one before it with the timestamp to use."""
        ready = [(held, self._mend(its_stamp, stamp)) for held, its_stamp in self._held]
        self._held = [(item, stamp)]
        return ready

    def flush(self) -> list[tuple[T, int | None]]:
        ready, self._held = self._held, []
        return ready

    def apply_to_all(self, items: Iterable[tuple[T, int | None]]) -> Iterator[tuple[T, int | None]]:
        for item, stamp in items:
            yield from self.push(item, stamp)
        yield from self.flush()

    def _mend(self, stamp: int | None, after: int | None) -> int | None:
        before = self._before
        if before is not None and stamp is not None and after is not None:
            is_between = before - self._margin <= stamp <= after + self._margin
            if before <= after and not is_between:
                stamp = (before + after) // 2
        self._before = stamp
        return stamp
