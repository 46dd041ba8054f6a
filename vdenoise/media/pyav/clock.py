"""Make a track's timestamps rise, as encoders and muxers demand."""

from fractions import Fraction

_RESTART_SECONDS = 1
"""A longer step back is a clock that restarted, as in joined recordings, not one bad stamp."""


class Clock:
    """Passes good timestamps through, and mends those that are missing, repeat or go back."""

    def __init__(self, time_base: Fraction) -> None:
        self._restart_ticks = _RESTART_SECONDS / time_base
        self._offset = 0
        self._last: int | None = None
        self._due = Fraction(0)

    def place(self, stamp: int | None, duration: Fraction | int) -> int:
        """The timestamp to use for the next item. All three are in ticks of the time base."""
        time = round(self._due) if stamp is None else stamp + self._offset
        if self._last is not None:
            if self._last - time > self._restart_ticks:
                self._offset += round(self._due) - time
                time = round(self._due)
            time = max(time, self._last + 1)
        self._last = time
        self._due = (self._due if stamp is None else Fraction(time)) + duration
        return time
