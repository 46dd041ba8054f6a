"""Enter a video midway, at a frame that is known by its time and perhaps its checksum."""

from collections.abc import Iterator
from contextlib import closing, suppress
from fractions import Fraction
from io import FileIO
from itertools import chain, islice
from pathlib import Path
from typing import TYPE_CHECKING

from vdenoise.errors import InputError
from vdenoise.frame import Frame
from vdenoise.jobs.plan.frames import Spot, checksum
from vdenoise.jobs.spec import Input
from vdenoise.media.base import Index
from vdenoise.media.y4m.header import MAGIC
from vdenoise.media.y4m.source import Y4mSource

if TYPE_CHECKING:
    from vdenoise.media.pyav.read.source import AvSource

RUN_UPS = (0, 1, 4, 16, 64)
"""Seconds before a frame to seek to, in turn. Open GOPs and rough indexes need more than none."""

_NEAR = 250  # frames that are read through rather than sought over


class Unreachable(Exception):
    """No seek gives the frame: the file has no index, bad timestamps, or damage."""


def read_index(path: Path) -> Index:
    """What can be known of a video's frames without decoding them."""
    if not _is_y4m(path):
        from vdenoise.media.pyav.read.seeking import list_frames

        return list_frames(path)
    with closing(_open_y4m(path)) as source:
        count, step = source.info.frame_count or 0, source.info.time_base
    return Index(count, [number * step for number in range(count)], [])


class Excerpt:
    """Frames of one video, asked for in rising order."""

    def __init__(self, video: Input) -> None:
        self._video = video
        self._source: AvSource | Y4mSource | None = None
        self._frames: Iterator[Frame] = iter(())
        self._next = 0  # the number of the frame that those begin with
        self._excused = 0  # flaws that come of seeking

    @property
    def is_sound(self) -> bool:
        """Whether `read_on` has met nothing that a single pass would warn of."""
        return not self._source or self._source.flaws == self._excused

    def read(self, spot: Spot) -> Frame:
        """The frame at this spot, sample for sample, but perhaps not with its time."""
        for frame in self._candidates(spot.number, spot.time):
            if checksum(frame) == spot.checksum:
                self._next = spot.number + 1
                return frame
        raise Unreachable

    def read_on(self, number: int, time: Fraction | None) -> Iterator[Frame]:
        """All frames from the one at this time on, which is thought to have this number."""
        for frame in self._candidates(number, time):
            assert self._source
            self._excused = self._source.flaws if number else 0
            return chain([frame], self._frames)
        raise Unreachable

    def close(self) -> None:
        if self._source:
            self._source.close()
        self._source = None

    def _candidates(self, number: int, time: Fraction | None) -> Iterator[Frame]:
        """The cheapest first."""
        path = self._video.path
        if self._source and 0 <= (gap := number - self._next) < _NEAR:
            yield from islice(self._frames, gap, gap + 1)
        if is_y4m := _is_y4m(path):
            self._start(source := _open_y4m(path))
            source.skip(number)
            with suppress(InputError):
                yield from islice(self._frames, 1)
        elif time is not None:
            yield from self._seek(time)
        if number <= _NEAR:
            self._start(_open_y4m(path) if is_y4m else _open_av(path))
            yield from islice(self._frames, number, number + 1)

    def _seek(self, time: Fraction) -> Iterator[Frame]:
        from vdenoise.media.pyav.read.seeking import SoughtSource

        for run_up in RUN_UPS:
            with suppress(InputError):
                self._start(SoughtSource(self._video.path, time - run_up))
                frame = next((each for each in self._frames if (each.time or 0) >= time), None)
                if frame and frame.time == time:
                    yield frame

    def _start(self, source: "AvSource | Y4mSource") -> None:
        self.close()
        self._source = source
        self._frames = self._video.deepened(source).frames()


def _is_y4m(path: Path) -> bool:
    with path.open("rb") as file:
        return file.read(len(MAGIC)) == MAGIC


def _open_y4m(path: Path) -> Y4mSource:
    return Y4mSource(FileIO(path), str(path), lambda text: None)


def _open_av(path: Path) -> "AvSource":
    from vdenoise.media.pyav.read.source import AvSource

    return AvSource(path, lambda text: None)
