"""The capture settings, and the defaults that the command needs before it loads OpenCV."""

import math
import os
from dataclasses import dataclass
from typing import get_args

from vdenoise.errors import UsageError
from vdenoise.live.capture.address import Address
from vdenoise.settings import Reader

PREVIEW_HOST, PREVIEW_PORT = "127.0.0.1", 8765
CAPTURE_OPTIONS = "OPENCV_FFMPEG_CAPTURE_OPTIONS"
"""The environment variable that is OpenCV's only way to take FFmpeg's options."""

_LARGEST_SIDE, _HIGHEST_RATE, _LOWEST_RATE = 16384, 1000, 0.001
# Without the last two, FFmpeg holds back twenty frames to guess their rate, and waits for sound.
_STREAM_OPTIONS = "rtsp_flags;prefer_tcp|fpsprobesize;0|allowed_media_types;video"


@dataclass(frozen=True)
class CaptureSettings:
    """How to read a source.

    Attributes:
        size: The width and height. A device is asked for them, and other sources are scaled.
        rate: The most frames a second. A device is asked for it, and frames beyond it are skipped.
        duration: The seconds from the first frame to the end of the run.
        loop: Whether a file starts again at its end.
        reader: For streams and files. Only OpenCV reads devices.
        audio: Whether the sound is read too.
    """

    size: tuple[int, int] | None = None
    rate: float | None = None
    duration: float | None = None
    loop: bool = False
    reader: Reader = "av"
    audio: bool = False

    def __post_init__(self) -> None:
        if self.size and not all(0 < side <= _LARGEST_SIDE for side in self.size):
            raise UsageError(f"each side of the size must be between 1 and {_LARGEST_SIDE}")
        if self.rate is not None and not _LOWEST_RATE <= self.rate <= _HIGHEST_RATE:
            limits = f"between {_LOWEST_RATE} and {_HIGHEST_RATE}"
            raise UsageError(f"rate must be {limits}, not {self.rate:g}")
        check_positive("duration", self.duration)
        if self.reader not in get_args(Reader):
            raise UsageError(f"reader must be av or opencv, not {self.reader!r}")

    def uses_opencv(self, address: Address) -> bool:
        return self.reader == "opencv" or address.kind == "device"


def stream_options() -> str:
    """What `CAPTURE_OPTIONS` must hold to open a stream. The user's own come last, and win."""
    return "|".join(filter(None, [_STREAM_OPTIONS, os.environ.get(CAPTURE_OPTIONS)]))


def check_positive(name: str, value: float | None) -> None:
    if value is not None and not 0 < value < math.inf:
        raise UsageError(f"{name} must be more than 0, not {value:g}")
