"""What every source and sink has in common."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from fractions import Fraction
from os import PathLike
from pathlib import Path
from typing import Literal, Protocol

from vdenoise.errors import InputError
from vdenoise.frame import Frame, PixelFormat

Warn = Callable[[str], None]
"""Takes one line about something that was damaged, converted or left out."""

FileName = str | PathLike[str]

FieldOrder = Literal["tt", "bb", "tb", "bt"]
"""FFmpeg's names; the first letter says whether the top or the bottom field comes first."""

ChromaSiting = Literal["left", "center", "topleft", "top"]

PIPE = "-"
"""The name of standard input and standard output."""

MAX_SIDE = 16384
DEFAULT_RATE = Fraction(25)
UNSPECIFIED = 2


@dataclass(frozen=True)
class Colour:
    """Colour tags, as the code points of ITU-T H.273 that FFmpeg uses too."""

    matrix: int = UNSPECIFIED
    primaries: int = UNSPECIFIED
    transfer: int = UNSPECIFIED
    full_range: bool | None = None

    @property
    def is_hdr(self) -> bool:
        """Whether the transfer curve is PQ or HLG."""
        return self.transfer in (16, 18)


class Stills:
    """What an image, a stack or a folder has beside its frames; `media.stills` has the kinds."""

    def part(self, first: int, end: int | None) -> "Stills":
        """The same for the frames from number `first` up to `end`."""
        return self


@dataclass(frozen=True)
class Span:
    """A run of a source's frames, by their numbers and by their times in that source.

    `end` and `end_time` are those of the frame after its last, or None if it runs to the end.
    """

    first: int
    start_time: Fraction
    end: int | None = None
    end_time: Fraction | None = None

    @property
    def length(self) -> int | None:
        return None if self.end is None else self.end - self.first

    @property
    def seconds(self) -> Fraction | None:
        return None if self.end_time is None else self.end_time - self.start_time


@dataclass(frozen=True)
class VideoInfo:
    """What holds for a whole stream of frames.

    Attributes:
        rate: The nominal frames a second. Frames carry their own times.
        time_base: A unit in which those times are whole.
        frame_count: An estimate for progress bars, where there is one.
        sample_aspect: A pixel's width over its height.
        field_order: None for progressive video.
        display_matrix: Rotation and flips, as FFmpeg's nine integers.
        mastering_display: HDR10 metadata, in the notation of x264 and x265.
        content_light: HDR10's MaxCLL and MaxFALL.
        editing_profile: For ProRes, DNxHR and DNxHD, the name by which `--codec` knows the profile.
        origin: A file whose other tracks, chapters and tags belong with these frames.
        stills: Set if the frames come from an image, a stack or a folder.
        span: Set if the frames are only this part of `origin`, moved to begin at time 0.
    """

    width: int
    height: int
    format: PixelFormat
    rate: Fraction
    time_base: Fraction
    alpha: bool = False
    frame_count: int | None = None
    colour: Colour = Colour()
    chroma_siting: ChromaSiting | None = None
    sample_aspect: Fraction | None = None
    field_order: FieldOrder | None = None
    display_matrix: tuple[int, ...] | None = None
    mastering_display: str | None = None
    content_light: tuple[int, int] | None = None
    origin: Path | None = None
    stills: Stills | None = None
    span: Span | None = None
    editing_profile: str | None = None

    @property
    def plane_shapes(self) -> list[tuple[int, int]]:
        """The rows and columns of each plane, alpha included."""
        full = (self.height, self.width)
        down, across = self.format.subsampling
        chroma = (-(-self.height >> down), -(-self.width >> across))
        colours = [] if self.format.family == "gray" else [chroma, chroma]
        return [full, *colours, *[full] * self.alpha]


@dataclass(frozen=True)
class Index:
    """What a file seems to hold. Only decoding can tell for certain.

    Attributes:
        times: Of all its frames, or empty if some are missing or the file is damaged.
    """

    count: int
    times: list[Fraction]


class SeekError(InputError):
    """No seek reaches a frame: the source is a pipe, or has no index, bad timestamps or damage."""


class FrameStream(Protocol):
    """Frames that are read once, in order. It is all that the pipeline needs of a source."""

    def frames(self) -> Iterator[Frame]: ...

    def close(self) -> None: ...


class Source(FrameStream, Protocol):
    """Gives at least one frame, all of the size and format in `info`, at rising times.

    The methods' defaults suit a source whose frames are evenly spaced from time 0.

    Attributes:
        is_seekable: Whether it can go to a frame without decoding all before it. It can then be
            read any number of times, and each reading ends the one before. Otherwise, read it once.
    """

    info: VideoInfo
    is_seekable: bool

    @property
    def flaws(self) -> int:
        """How much the current reading has met that may deserve a warning."""
        return 0

    def frames(self, start: int = 0) -> Iterator[Frame]:
        """The frames from number `start` on, exactly as a reading from frame 0 gives them.

        The source seeks if it can, which may take its index, and otherwise reads forward.
        """

    def seek(self, start: int, time: Fraction, exact: bool = True) -> Iterator[Frame]:
        """Like `frames`, for a caller that knows the frame's `time`. It reads no index.

        Damage or bad timestamps can mislead it, so a caller that must be sure checks the frames.
        Unless `exact`, they may begin at a key frame nearby, which saves decoding.
        After a seek, the source counts its `flaws` but does not warn of them.

        Raises:
            SeekError: Only reading forward reaches that frame.
        """
        if not self.is_seekable:
            raise SeekError("the source cannot seek")
        return self.frames(start)

    def skim(self, start: int) -> Iterator[Frame]:
        """The frames from a key frame near `start`, or from that one, decoded on all cores.

        Damage may cost more frames than in `frames`, so the caller checks their times.

        Raises:
            SeekError: As `seek` does.
        """
        return self.frames(start)

    def read_index(self) -> Index:
        """What can be known of the frames without decoding them. It disturbs no reading."""
        count = self.info.frame_count or 0
        return Index(count, [number * self.info.time_base for number in range(count)])


class Sink(Protocol):
    """Takes frames. What it wrote is complete only after `finish`; `close` always follows."""

    def write(self, frame: Frame) -> None: ...

    def finish(self) -> None: ...

    def close(self) -> None: ...


def check_size(name: str, width: int, height: int) -> None:
    """Refuse a frame size before anything is allocated for it."""
    if max(width, height) > MAX_SIDE:
        raise InputError(f"{name} is {width}x{height}; the limit is {MAX_SIDE} pixels a side")


def count_of(number: int, noun: str) -> str:
    """`1 frame`, `2 frames`."""
    return f"{number} {noun}{'' if number == 1 else 's'}"
