"""A worker's share of the video, and the two ways in which it finds the frames."""

from collections.abc import Generator, Iterator
from contextlib import closing, nullcontext
from copy import deepcopy
from dataclasses import dataclass
from fractions import Fraction
from itertools import islice

from vdenoise.frame import Frame
from vdenoise.jobs.plan.frames import FrameId, FrameInfo, InputFrame, checksum
from vdenoise.jobs.plan.scanning import FrameScanner
from vdenoise.jobs.spec import JobSpec
from vdenoise.media.base import SeekError, Source

NEAR = 250
"""Frames that are read through rather than sought over: about one key frame interval."""


@dataclass(frozen=True)
class ScannedFrames:
    """Frames that the command has decoded. A worker checks each against its checksum."""

    infos: tuple[FrameInfo, ...]
    has_whole_preroll = True

    def read(self, spec: JobSpec, source: Source) -> Generator[InputFrame]:
        with closing(spec.reference.open()) if spec.reference else nullcontext() as reference:
            frames = read_checked(
                source, [info.id for info in self.infos], FrameScanner(spec).first
            )
            clean_ids = [info.clean for info in self.infos if info.clean]
            cleans = read_checked(reference, clean_ids) if reference else iter(())
            for info, frame in zip(self.infos, frames, strict=True):
                yield InputFrame(info, frame, next(cleans) if info.clean else None)


@dataclass(frozen=True)
class IndexedFrames:
    """Frames from one that is known only from the index. The seam's links check where it lands.

    Attributes:
        scanner: In the state that it had after the video's opening.
    """

    number: int
    time: Fraction
    scanner: FrameScanner

    @property
    def has_whole_preroll(self) -> bool:
        """Whether that is certain, however many of the frames are repeats."""
        return self.number == self.scanner.first

    def read(self, spec: JobSpec, source: Source) -> Generator[InputFrame]:
        if self.number < self.scanner.number:
            yield from islice(
                FrameScanner(spec).read(source), self.number - self.scanner.first, None
            )
        else:
            scanner = deepcopy(self.scanner)
            scanner.skip_to(self.number)
            yield from scanner.scan(source.seek(self.number, self.time))


@dataclass(frozen=True)
class Stretch:
    """The segments between two seams, which one worker makes in turn.

    Attributes:
        start, end: The numbers of its first frame and of the next stretch's.
        entries: Ways to its frames, to be tried in turn until one gives a whole preroll.
    """

    start: int
    end: int
    entries: tuple[ScannedFrames | IndexedFrames, ...]


def read_checked(source: Source, wanted: list[FrameId], first: int = 0) -> Iterator[Frame]:
    """The frames with these rising ids, sample for sample, or else a `SeekError`."""
    frames, position = source.frames(first), first
    for number, time, expected in wanted:
        gap, position = number - position, number + 1
        frame = next(islice(frames, gap, None), None) if gap <= NEAR else None
        if not (frame and checksum(frame) == expected):
            frames = source.seek(number, time or Fraction(0))
            if not (frame := next(frames, None)) or checksum(frame) != expected:
                raise SeekError(f"no seek gives frame {number}")
        yield frame
