"""How a job identifies each frame, so that any process can check that it has the same one."""

import hashlib
import zlib
from collections.abc import Iterable
from fractions import Fraction
from typing import NamedTuple, Self

import numpy as np

from vdenoise.frame import Frame, StreamPosition


class FrameId(NamedTuple):
    """Identifies a frame as it is when its video is read from the start."""

    number: int
    time: Fraction | None
    checksum: int

    @classmethod
    def of(cls, number: int, frame: Frame) -> Self:
        return cls(number, frame.time, checksum(frame))


class FrameInfo(NamedTuple):
    """All that a segment needs to know of a frame, other than its samples.

    Attributes:
        clean: The matching frame of the reference, if there is one.
        is_clean_cut: That frame begins a scene.
        is_context: It is preroll or look-ahead, so it does not come out.
    """

    id: FrameId
    duration: Fraction | None
    positions: tuple[StreamPosition, ...]
    clean: FrameId | None = None
    is_clean_cut: bool = False
    is_context: bool = False

    @property
    def link(self) -> str:
        """A key that two readers share only if they are at the same frame, in the same state.

        Segments store it, so its spelling is fixed.
        """
        positions = ((each.frames_since_reset, tuple(each.letterbox)) for each in self.positions)
        return repr((self.id.number, self.id.time, self.id.checksum, *positions))

    @property
    def is_reset(self) -> bool:
        """Whether the denoiser restarts here, as at a new letterbox. No preroll may skip it."""
        return not all(each.frames_since_reset for each in self.positions)


class InputFrame(NamedTuple):
    """A frame to denoise, with its info and the matching frame of the reference."""

    info: FrameInfo
    frame: Frame
    clean: Frame | None = None

    def as_context(self) -> "InputFrame":
        """The same frame as preroll or look-ahead, where it is not scored."""
        return InputFrame(self.info._replace(is_context=True, clean=None), self.frame)


def digest_of(infos: Iterable[FrameInfo]) -> str:
    """A hash of frames' samples and times. Segments store it, so the text hashed is fixed."""

    def spell(of: FrameId | None) -> str | None:
        return of and f"Spot(number={of.number}, time={of.time!r}, checksum={of.checksum})"

    pairs = ", ".join(f"({spell(info.id)}, {spell(info.clean)})" for info in infos)
    return hashlib.sha256(f"[{pairs}]".encode()).hexdigest()


def checksum(frame: Frame) -> int:
    """The CRC-32 of all of a frame's samples."""
    value = 0
    for plane in frame.planes:
        value = zlib.crc32(np.ascontiguousarray(plane).data, value)
    return value
