"""Read a segment's frames by seeking. Each is checked against the frame that a single pass read."""

from collections.abc import Iterator
from contextlib import ExitStack, closing
from fractions import Fraction
from io import FileIO
from itertools import islice, takewhile

from vdenoise.errors import InputError
from vdenoise.frame import Frame
from vdenoise.jobs.marks import Segment, Spot, Take, checksum
from vdenoise.jobs.recipe import Input, Recipe
from vdenoise.media.base import Source
from vdenoise.media.y4m_header import MAGIC
from vdenoise.media.y4m_source import Y4mSource

RUN_UPS = (0, 1, 4, 16, 64)
"""Seconds before a frame to seek to, in turn. Open GOPs and rough indexes need more than none."""

_NEAR = 250  # frames that are read through rather than sought over


class Unreachable(Exception):
    """No seek gives the frame: the file has no index, bad timestamps, or damage."""


def read_segment(recipe: Recipe, segment: Segment) -> Iterator[Take]:
    """What `Reel.play` gave for this segment."""
    with ExitStack() as stack:
        noisy = stack.enter_context(closing(Excerpt(recipe.source)))
        reference = recipe.reference and stack.enter_context(closing(Excerpt(recipe.reference)))
        for mark in segment.marks:
            clean = reference.read(mark.clean) if reference and mark.clean else None
            yield Take(mark, noisy.read(mark.spot), clean)


class Excerpt:
    """Frames of one video, asked for in rising order."""

    def __init__(self, video: Input) -> None:
        self._video = video
        self._source: Source | None = None
        self._frames: Iterator[Frame] = iter(())
        self._next = 0  # the number of the frame that those begin with

    def read(self, spot: Spot) -> Frame:
        """The frame at this spot, sample for sample, but perhaps not with its time."""
        for frame in self._candidates(spot):
            if checksum(frame) == spot.checksum:
                self._next = spot.number + 1
                return frame
        raise Unreachable

    def close(self) -> None:
        if self._source:
            self._source.close()
        self._source = None

    def _candidates(self, spot: Spot) -> Iterator[Frame]:
        if not self._source and spot.number < _NEAR:
            self._start(self._video.open())
        if self._source and 0 <= (gap := spot.number - self._next) < _NEAR:
            yield from islice(self._frames, gap, gap + 1)
        if (time := spot.time) is None:
            return
        for run_up in RUN_UPS:
            try:
                self._start(self._video.deepened(self._open_before(spot.number, time - run_up)))
                if self._is_y4m():
                    yield from islice(self._frames, 1)
                    return
                in_reach = takewhile(lambda frame: (frame.time or 0) <= time, self._frames)
                yield from islice((frame for frame in in_reach if frame.time == time), 1)
            except InputError:
                continue

    def _start(self, source: Source) -> None:
        self.close()
        self._source, self._frames, self._next = source, source.frames(), 0

    def _is_y4m(self) -> bool:
        with self._video.path.open("rb") as file:
            return file.read(len(MAGIC)) == MAGIC

    def _open_before(self, number: int, time: Fraction) -> Source:
        path = self._video.path
        if not self._is_y4m():
            from vdenoise.media.pyav.seeking import SoughtSource

            return SoughtSource(path, time)
        file = FileIO(path)
        source = Y4mSource(file, str(path), lambda text: None)
        samples = sum(rows * columns for rows, columns in source.info.plane_shapes)
        size = len(b"FRAME\n") + samples * (1 if source.info.format.depth == 8 else 2)
        file.seek(file.tell() + number * size)
        return source
