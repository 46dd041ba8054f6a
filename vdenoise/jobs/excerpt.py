"""Read a segment's frames by seeking. Each is checked against the frame that a single pass read."""

from collections.abc import Iterator
from contextlib import ExitStack, closing, suppress
from fractions import Fraction
from io import FileIO
from itertools import islice
from pathlib import Path

from vdenoise.errors import InputError
from vdenoise.frame import Frame
from vdenoise.jobs.marks import Segment, Spot, Take, checksum
from vdenoise.jobs.recipe import Input, Recipe
from vdenoise.media.base import Source
from vdenoise.media.opening import open_source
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
        """The cheapest first."""
        if self._source and 0 <= (gap := spot.number - self._next) < _NEAR:
            yield from islice(self._frames, gap, gap + 1)
        with self._video.path.open("rb") as file:
            is_y4m = file.read(len(MAGIC)) == MAGIC
        if is_y4m:
            self._start(_open_y4m_at(self._video.path, spot.number))
            with suppress(InputError):
                yield from islice(self._frames, 1)
        elif spot.time is not None:
            yield from self._seek(spot.time)
        if spot.number < _NEAR:
            self._start(open_source(self._video.path, "av", lambda text: None))
            yield from islice(self._frames, spot.number, spot.number + 1)

    def _seek(self, time: Fraction) -> Iterator[Frame]:
        from vdenoise.media.pyav.seeking import SoughtSource

        for run_up in RUN_UPS:
            with suppress(InputError):
                self._start(SoughtSource(self._video.path, time - run_up))
                frame = next((each for each in self._frames if (each.time or 0) >= time), None)
                if frame and frame.time == time:
                    yield frame

    def _start(self, source: Source) -> None:
        self.close()
        self._source = self._video.deepened(source)
        self._frames = self._source.frames()


def _open_y4m_at(path: Path, number: int) -> Source:
    file = FileIO(path)
    source = Y4mSource(file, str(path), lambda text: None)
    samples = sum(rows * columns for rows, columns in source.info.plane_shapes)
    size = len(b"FRAME\n") + samples * (1 if source.info.format.depth == 8 else 2)
    file.seek(file.tell() + number * size)
    return source
