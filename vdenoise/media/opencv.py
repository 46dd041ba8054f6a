"""Read a video through OpenCV, as 8-bit colour with nothing but the picture."""

import math
import os
from collections.abc import Iterator
from contextlib import ExitStack
from fractions import Fraction
from pathlib import Path

import cv2

from vdenoise.errors import InputError
from vdenoise.frame import Frame, PixelFormat
from vdenoise.media.base import DEFAULT_RATE, Source, VideoInfo, Warn, check_size
from vdenoise.media.opencv_settings import silent_ffmpeg, silent_opencv

_FORMAT = PixelFormat("rgb", 8)
_LARGEST_RATE_DENOMINATOR = 1001
_ONLY_THE_PICTURE = (
    "OpenCV reads only the picture, as 8-bit RGB: any audio, tags and times are left out"
)


class OpenCvSource(Source):
    """Frames from `cv2.VideoCapture`, turned upright and spaced evenly from time 0."""

    is_seekable = False  # OpenCV's own seeking can miss by some frames

    def __init__(self, path: Path, warn: Warn) -> None:
        with ExitStack() as opened:
            # Both logs write to standard error. A user who has set a level wants to see that.
            if "OPENCV_LOG_LEVEL" not in os.environ:
                opened.enter_context(silent_opencv)
            if "OPENCV_FFMPEG_LOGLEVEL" not in os.environ:
                opened.enter_context(silent_ffmpeg)
            self._capture = capture = cv2.VideoCapture(name_for_opencv(path))
            opened.callback(capture.release)
            sides = (capture.get(cv2.CAP_PROP_FRAME_WIDTH), capture.get(cv2.CAP_PROP_FRAME_HEIGHT))
            check_size(str(path), *map(int, sides))
            found, self._first = capture.read()
            if not found:
                raise InputError(f"{path} is not a video that OpenCV can read")
            rate, count = claimed_rate(capture), claimed_count(capture)
            height, width = self._first.shape[:2]
            self.info = VideoInfo(width, height, _FORMAT, rate, 1 / rate, frame_count=count)
            warn(_ONLY_THE_PICTURE)
            self._opened = opened.pop_all()

    def frames(self, start: int = 0) -> Iterator[Frame]:
        found, bgr = True, self._first
        count, step = 0, self.info.time_base
        while found:
            if count >= start:
                blue, green, red = cv2.split(bgr)
                yield Frame((red, green, blue), _FORMAT, count * step, step)
            count += 1
            found, bgr = self._capture.read()

    def close(self) -> None:
        self._opened.close()


def name_for_opencv(path: Path) -> str:
    """A file's name in a form that OpenCV takes for nothing else."""
    name = str(path.absolute())
    if os.fsencode(name).decode(errors="replace") != name:
        raise InputError(f"OpenCV cannot open {path}, whose name is not UTF-8")
    return name


def claimed_rate(capture: cv2.VideoCapture) -> Fraction:
    """The frames a second that a video says it has, or the default if it says nothing."""
    fps = capture.get(cv2.CAP_PROP_FPS)
    rate = Fraction(fps if 0 < fps < math.inf else 0)
    return rate.limit_denominator(_LARGEST_RATE_DENOMINATOR) or DEFAULT_RATE


def claimed_count(capture: cv2.VideoCapture) -> int | None:
    """How many frames a video says it has."""
    count = capture.get(cv2.CAP_PROP_FRAME_COUNT)
    return int(count) if 0 < count < math.inf else None
