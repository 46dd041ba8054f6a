"""A range of a source's frames, as a source of its own."""

from collections.abc import Iterator
from dataclasses import replace
from fractions import Fraction
from itertools import islice

from vdenoise.errors import UsageError
from vdenoise.frame import Frame
from vdenoise.media.base import Index, Source, Span
from vdenoise.media.times import TimeRange


def trim(source: Source, wanted: TimeRange, overruns: bool = False) -> Source:
    """The source itself if all of it is wanted. Closing the result closes it."""
    return source if wanted.is_whole else Trimmed(source, wanted.locate(source), overruns)


class Trimmed(Source):
    """The frames of a span, numbered from 0 and beginning at time 0.

    A denoiser also wants those around it. The earlier ones have negative numbers, and with
    `overruns` a reading goes on past the span's end.
    """

    def __init__(self, source: Source, span: Span, overruns: bool = False) -> None:
        self._source, self._span, self.is_seekable = source, span, source.is_seekable
        self._length = None if overruns else span.length
        info = source.info
        count = span.length or (info.frame_count and max(info.frame_count - span.first, 1))
        stills = info.stills and info.stills.part(span.first, span.end)
        self.info = replace(info, frame_count=count, stills=stills, span=span)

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
        count = 0
        for frame in islice(frames, self._length and max(self._length - start, 0)):
            count += 1
            yield replace(frame, time=(frame.time or 0) - self._span.start_time)
        if start + count <= 0:  # which only reading tells of a pipe
            raise UsageError(f"start, frame {self._span.first}, is past the end of the video")
