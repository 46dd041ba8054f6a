"""A segment as a list of marks, from which any process can read the very same frames."""

import hashlib
import zlib
from collections.abc import Iterable
from dataclasses import replace
from fractions import Fraction
from typing import Literal, NamedTuple, Self

import numpy as np

from vdenoise.frame import Frame, Place

Role = Literal["distant", "context", "own"]
"""A segment's own frames come out. Context lies beside them, and distant frames before that."""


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
    """

    spot: Spot
    duration: Fraction | None
    places: tuple[Place, ...]
    clean: Spot | None = None
    is_clean_cut: bool = False
    role: Role = "own"

    @property
    def starts_afresh(self) -> bool:
        """Whether the denoiser does, as where the bars change. A lead-in must not skip that."""
        return not all(place.beat for place in self.places)

    def applied_to(self, frame: Frame) -> Frame:
        """The frame as a single pass would have it, and as its role asks."""
        time, is_context = self.spot.time, self.role != "own"
        return replace(
            frame, time=time, duration=self.duration, places=self.places, is_context=is_context
        )


class Take(NamedTuple):
    """A mark with its frames."""

    mark: Mark
    frame: Frame
    clean: Frame | None = None

    @property
    def size(self) -> int:
        """Of its samples, in bytes."""
        frames = filter(None, (self.frame, self.clean))
        return sum(plane.nbytes for frame in frames for plane in frame.planes)

    def as_role(self, role: Role) -> "Take":
        """The same frame as context, which is not scored."""
        return Take(self.mark._replace(role=role, clean=None, is_clean_cut=False), self.frame)


class Segment(NamedTuple):
    """The frames from `start` to before `end`, with the marks of all that goes into them."""

    start: int
    end: int
    marks: tuple[Mark, ...]

    @classmethod
    def of(cls, marks: Iterable[Mark]) -> Self:
        marks = tuple(marks)
        own = [mark.spot.number for mark in marks if mark.role == "own"]
        return cls(own[0], own[-1] + 1, marks)

    @property
    def digest(self) -> str:
        """It changes with any sample or time of its own frames, but not with the margins."""
        spots = [(mark.spot, mark.clean) for mark in self.marks if mark.role == "own"]
        return hashlib.sha256(repr(spots).encode()).hexdigest()


def checksum(frame: Frame) -> int:
    """Of all its samples."""
    value = 0
    for plane in frame.planes:
        value = zlib.crc32(np.ascontiguousarray(plane).data, value)
    return value


def name_frames(start: int, end: int) -> str:
    """For a message."""
    return f"frames {start} to {end - 1}"
