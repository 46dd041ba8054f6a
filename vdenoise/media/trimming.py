"""A range of a source's frames, as a source of its own."""

from collections.abc import Iterator
from dataclasses import replace
from fractions import Fraction
from itertools import islice

from vdenoise.frame import Frame
from vdenoise.media.base import Index, Source, Span
from vdenoise.media.times import TimeRange


def trim(source: Source, wanted: TimeRange) -> Source:
    """The source itself if all of it is wanted. Closing the result closes it."""
    return source if wanted.is_whole else Trimmed(source, wanted.locate(source))


class Trimmed(Source):
    """The frames of a span, numbered from 0 and beginning at time 0."""

    def __init__(self, source: Source, span: Span) -> None:
        self._source, self._span, self.is_seekable = source, span, source.is_seekable
        ends = [each for each in (span.end, source.info.frame_count) if each is not None]
        count = max(min(ends) - span.first, 1) if ends else None
        self.info = replace(source.info, frame_count=count, span=span)

    @property
    def flaws(self) -> int:
        return self._source.flaws

    def frames(self, start: int = 0) -> Iterator[Frame]:
        return self._within(self._source.frames(self._span.first + start), start)

    def seek(self, start: int, time: Fraction, exact: bool = True) -> Iterator[Frame]:
        """It is always exact, since a key frame nearby may lie outside the span."""
        span = self._span
        return self._within(self._source.seek(span.first + start, span.start_time + time), start)

    def read_index(self) -> Index:
        index, span = self._source.read_index(), self._span
        times = [time - span.start_time for time in index.times[span.first : span.end]]
        return Index(len(range(index.count)[span.first : span.end]), times)

    def close(self) -> None:
        self._source.close()

    def _within(self, frames: Iterator[Frame], start: int) -> Iterator[Frame]:
        span = self._span
        for frame in islice(frames, span.end and max(span.end - span.first - start, 0)):
            yield replace(frame, time=(frame.time or 0) - span.start_time)
