"""Read `--start` and `--end`, and find the frames that lie between them."""

import math
import re
from collections.abc import Iterable
from dataclasses import dataclass
from fractions import Fraction
from itertools import count, islice
from typing import NamedTuple, Self

from vdenoise.errors import UsageError
from vdenoise.media.base import Source, Span, count_of

Time = str | float | Fraction
"""Seconds, or text: seconds, `M:S` or `H:M:S` with any fraction, or a frame's number, `120f`."""

_CLOCK = re.compile(r"(?:(?:(\d+):(?=[0-5]?\d:))?(\d+):(?=[0-5]?\d(?!\d)))?(\d+\.?\d*|\.\d+)")
_ROUNDING = Fraction(1, 2000)  # Matroska and people both round times to the millisecond
_OPENING = 2  # frames that must be where the index puts them


class Moment(NamedTuple):
    """A place in a video: so many seconds, or so many frames, after its first frame."""

    amount: Fraction
    is_frames: bool
    text: str

    @classmethod
    def parse(cls, time: Time, name: str) -> Self:
        if not isinstance(time, str):
            if 0 <= time < math.inf:
                return cls(Fraction(time).limit_denominator(10**9), False, f"{float(time):g}")
        elif re.fullmatch(r"\d+f", text := time.strip()):
            return cls(Fraction(text[:-1]), True, text)
        elif match := _CLOCK.fullmatch(text):
            hours, minutes, seconds = map(Fraction, match.groups("0"))
            return cls(3600 * hours + 60 * minutes + seconds, False, text)
        raise UsageError(
            f"{name} must be seconds, M:S, H:M:S or a frame's number such as 120f, not {time!r}"
        )

    def is_reached(self, number: int, seconds: Fraction) -> bool:
        """Whether a frame is at this moment or after it."""
        return self.amount <= (number if self.is_frames else seconds + _ROUNDING)


@dataclass(frozen=True)
class TimeRange:
    """The part of a video that the user asks for. `start` is in it, and `end` is not."""

    start: Moment | None = None
    end: Moment | None = None

    @classmethod
    def parse(cls, start: Time | None, end: Time | None) -> Self:
        first = None if start is None else Moment.parse(start, "start")
        last = None if end is None else Moment.parse(end, "end")
        if last and not last.amount:
            raise UsageError(f"end must be after the first frame, not {last.text}")
        if first and last and first.is_frames == last.is_frames and last.amount <= first.amount:
            raise UsageError(f"end, {last.text}, must be after start, {first.text}")
        return cls(first if first and first.amount else None, last)

    @property
    def is_whole(self) -> bool:
        return not (self.start or self.end)

    def locate(self, source: Source) -> Span:
        """Find the frames, from the index where it can be trusted. A pipe is left unread.

        Raises:
            UsageError: The range holds no frame.
        """
        first: tuple[int, Fraction] | None = None
        start = self.start.text if self.start else 0
        number, time, opening = 0, Fraction(0), Fraction(0)
        for number, time in enumerate(_frame_times(source)):
            opening = opening if number else time
            if self.end and self.end.is_reached(number, time - opening):
                if not first:
                    raise UsageError(f"no frame lies from start, {start}, to end, {self.end.text}")
                return Span(*first, number, time)
            if not first and (not self.start or self.start.is_reached(number, time - opening)):
                first = number, time
                if not self.end:
                    break
        if not first:
            seconds = time - opening + 1 / source.info.rate
            length = f"{count_of(number + 1, 'frame')}, {float(seconds):.3f} s"
            raise UsageError(f"start, {start}, is past the end of the video ({length})")
        return Span(*first)


def _frame_times(source: Source) -> Iterable[Fraction]:
    if not source.is_seekable:  # it has no timestamps, so its frames are evenly spaced
        ticks = 1 / (source.info.rate * source.info.time_base)
        return (round(number * ticks) * source.info.time_base for number in count())
    times = source.read_index().times
    if times and [frame.time for frame in islice(source.frames(), _OPENING)] == times[:_OPENING]:
        return times
    return (frame.time or Fraction(0) for frame in source.frames())
