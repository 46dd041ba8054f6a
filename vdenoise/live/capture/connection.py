"""What the two readers' connections to a source have in common."""

from fractions import Fraction
from typing import NamedTuple, Protocol

import av

from vdenoise.frame import Plane
from vdenoise.media.base import VideoInfo

OPEN_SECONDS = 6
"""For a source to give its first picture. It includes the wait for a key frame."""

FREEZE_SECONDS = 4
"""A source that is silent for this long has frozen."""

SILENT = "it sends no pictures"


class ConnectionFailed(Exception):
    """The source cannot be opened.

    Attributes:
        cause: The same as `LiveStatus.problem`, or None if the reader does not say.
    """

    def __init__(self, cause: str | None = None) -> None:
        super().__init__(cause)
        self.cause = cause


class ConnectionLost(Exception):
    """The source gives no more pictures. The message names the symptom.

    Attributes:
        cause: The same as `LiveStatus.problem`, in words that stay true while the outage lasts.
    """

    def __init__(self, message: str, cause: str = SILENT) -> None:
        super().__init__(message)
        self.cause = cause

    @classmethod
    def frozen(cls) -> "ConnectionLost":
        return cls(f"has sent nothing for {FREEZE_SECONDS} seconds")

    @classmethod
    def closed(cls) -> "ConnectionLost":
        return cls("has closed", "it has closed the connection")


class DecodedPicture(NamedTuple):
    """`stamp` is its time in seconds by the source's own clock, if that has one."""

    planes: tuple[Plane, ...]
    info: VideoInfo
    stamp: float | None


class DecodedSound(NamedTuple):
    """One packet's samples.

    Attributes:
        arrival: When it was read, on `time.perf_counter`'s clock.
        alignment: Changes whenever the source may have moved its tracks' stamps against each other.
    """

    samples: av.AudioFrame
    stamp: float
    arrival: float
    alignment: int = 0


class Connection(Protocol):
    """An open source. Only one thread may use it.

    Attributes:
        first: Its first picture. The `rate` in its `info` is what the source claims.
        is_recorded: It is a file, here or on a web server, and so must be paced.
        channels: Of its sound, or 0 if it has none or that was not asked for.
    """

    first: DecodedPicture
    is_recorded: bool
    channels: int = 0

    def read(self) -> DecodedPicture:
        """The next picture that can be decoded. Raises ConnectionLost if there is none."""

    def take_sound(self) -> list[DecodedSound]:
        """The sound that has come with the pictures since the last call."""
        return []

    def close(self) -> None: ...

    @property
    def rate(self) -> Fraction:
        return self.first.info.rate
