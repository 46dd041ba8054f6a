"""What a job notes of each frame, so that any process can tell that it has the very same."""

import hashlib
import zlib
from collections.abc import Iterable
from fractions import Fraction
from typing import NamedTuple, Self

import numpy as np

from vdenoise.frame import Frame, StreamPosition


class Spot(NamedTuple):
    """A frame as it is when its video is read from the start."""

    number: int
    time: Fraction | None
    checksum: int

    @classmethod
    def of(cls, number: int, frame: Frame) -> Self:
        return cls(number, frame.time, checksum(frame))


class Mark(NamedTuple):
    """What a segment knows of a frame, short of its samples.

    Attributes:
        clean: Its partner in the reference, if it has one.
        is_clean_cut: That partner begins a scene.
        is_context: It is preroll or look-ahead, so it does not come out.
    """

    spot: Spot
    duration: Fraction | None
    positions: tuple[StreamPosition, ...]
    clean: Spot | None = None
    is_clean_cut: bool = False
    is_context: bool = False

    @property
    def link(self) -> str:
        """Two readers that agree on this are in step, however each came to the frame.

        Segments store it, so its spelling is fixed.
        """
        positions = ((place.frames_since_reset, tuple(place.letterbox)) for place in self.positions)
        return repr((self.spot.number, self.spot.time, self.spot.checksum, *positions))

    @property
    def starts_afresh(self) -> bool:
        """Whether the denoiser does, as where the bars change. A preroll must not skip that."""
        return not all(place.frames_since_reset for place in self.positions)


class Take(NamedTuple):
    """A mark with its frames."""

    mark: Mark
    frame: Frame
    clean: Frame | None = None

    def as_context(self) -> "Take":
        """The same frame in a margin, where it is not scored."""
        return Take(self.mark._replace(is_context=True, clean=None, is_clean_cut=False), self.frame)


def digest_of(marks: Iterable[Mark]) -> str:
    """It changes with any sample or time. Segments store it, so the text's spelling is fixed."""

    def spell(spot: Spot | None) -> str | None:
        return spot and f"Spot(number={spot.number}, time={spot.time!r}, checksum={spot.checksum})"

    pairs = ", ".join(f"({spell(mark.spot)}, {spell(mark.clean)})" for mark in marks)
    return hashlib.sha256(f"[{pairs}]".encode()).hexdigest()


def checksum(frame: Frame) -> int:
    """Of all its samples."""
    value = 0
    for plane in frame.planes:
        value = zlib.crc32(np.ascontiguousarray(plane).data, value)
    return value
