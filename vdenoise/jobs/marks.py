"""What a job notes of each frame, so that any process can tell that it has the very same."""

import hashlib
import zlib
from collections.abc import Iterable
from dataclasses import replace
from fractions import Fraction
from typing import Literal, NamedTuple, Self

import numpy as np

from vdenoise.frame import Frame, Place

Role = Literal["distant", "context", "rehearsal", "own"]
"""A segment's own frames come out, and a rehearsal nearly does. Context lies around those."""

Boundary = Literal["cut", "length"]
"""Why a segment ends."""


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
    def link(self) -> str:
        """Two readers that agree on this are in step, however each came to the frame."""
        return repr((*self.spot, *map(tuple, self.places)))

    @property
    def starts_afresh(self) -> bool:
        """Whether the denoiser does, as where the bars change. A lead-in must not skip that."""
        return not all(place.beat for place in self.places)

    def applied_to(self, frame: Frame) -> Frame:
        """The frame as a single pass would have it, and as its role asks."""
        time, is_context = self.spot.time, self.role in ("distant", "context")
        return replace(
            frame, time=time, duration=self.duration, places=self.places, is_context=is_context
        )


class Take(NamedTuple):
    """A mark with its frames."""

    mark: Mark
    frame: Frame
    clean: Frame | None = None

    def as_role(self, role: Role) -> "Take":
        """The same frame in a margin, where it is not scored."""
        return Take(self.mark._replace(role=role, clean=None, is_clean_cut=False), self.frame)


def digest_of(marks: Iterable[Mark]) -> str:
    """It changes with any sample or time of a segment's own frames, but not with the margins."""
    spots = [(mark.spot, mark.clean) for mark in marks if mark.role == "own"]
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
