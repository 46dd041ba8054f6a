"""One connection to a source, through OpenCV."""

import ctypes
import os
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

import cv2

from vdenoise.frame import Plane
from vdenoise.live.address import Address
from vdenoise.live.options import Request
from vdenoise.media.base import check_size
from vdenoise.media.opencv import claimed_count, claimed_rate, name_for_opencv

OPEN_SECONDS = 6
"""For a source to give its first picture. It includes the wait for a key frame."""

FREEZE_SECONDS = 4
"""A source that is silent for this long has frozen."""

_MOST_BAD_PACKETS = 300  # in a row. OpenCV answers alike for one of them and for the stream's end
_FFMPEG_QUIET = -8
_USER_OPTIONS = "OPENCV_FFMPEG_CAPTURE_OPTIONS"
# Without the last two, FFmpeg holds back twenty frames to guess their rate, and waits for sound.
_STREAM_OPTIONS = "rtsp_flags;prefer_tcp|fpsprobesize;0|allowed_media_types;video"
_environment_lock = threading.Lock()


class Lost(Exception):
    """The source gives no more pictures. The message says how that showed."""


class Connection:
    """An open source. Only one thread may use it.

    Attributes:
        first: Its first picture, as BGR.
        rate: The frames a second that it claims.
        is_recorded: It is a file, here or on a web server, and so must be paced.
    """

    def __init__(self, address: Address, request: Request) -> None:
        deadline = time.monotonic() + OPEN_SECONDS
        self._capture = capture = _open(address, request)
        try:
            # A stream that answers and then sends nothing counts as open, once its time is up.
            is_silent = address.kind == "stream" and time.monotonic() >= deadline
            if is_silent or not capture.isOpened():
                raise Lost
            sides = (capture.get(cv2.CAP_PROP_FRAME_WIDTH), capture.get(cv2.CAP_PROP_FRAME_HEIGHT))
            check_size(address.name, *map(int, sides))
            self.first = self.read()
        except BaseException:
            self.close()
            raise
        self.rate = claimed_rate(capture)
        is_download = str(address.target).startswith("http") and bool(claimed_count(capture))
        self.is_recorded = address.kind == "file" or is_download

    def read(self) -> Plane:
        """The next picture that can be decoded."""
        deadline = time.monotonic() + FREEZE_SECONDS
        for _ in range(_MOST_BAD_PACKETS):
            found, picture = self._capture.read()
            if time.monotonic() >= deadline:  # a picture may come even so, from FFmpeg's parser
                raise Lost(f"has sent nothing for {FREEZE_SECONDS} seconds")
            if found:
                return picture
        raise Lost("has closed")

    @property
    def position(self) -> float:
        """The last picture's time by the source's own clock, in seconds."""
        return self._capture.get(cv2.CAP_PROP_POS_MSEC) / 1000

    def close(self) -> None:
        self._capture.release()


def _open(address: Address, request: Request) -> cv2.VideoCapture:
    _silence_logs()
    target = address.target
    if isinstance(target, int) or address.kind == "device":
        return _open_device(target, request)
    if address.kind == "file":
        return cv2.VideoCapture(name_for_opencv(Path(target)), cv2.CAP_FFMPEG)
    parameters = [
        *(cv2.CAP_PROP_OPEN_TIMEOUT_MSEC, 1000 * OPEN_SECONDS),
        *(cv2.CAP_PROP_READ_TIMEOUT_MSEC, 1000 * FREEZE_SECONDS),
        *(cv2.CAP_PROP_N_THREADS, 1),  # each further thread would hold back a frame
    ]
    with _stream_options():
        return cv2.VideoCapture(target, cv2.CAP_FFMPEG, parameters)


def _silence_logs() -> None:
    """Whatever the user has set: these logs quote the URL, and some go to standard output."""
    cv2.utils.logging.setLogLevel(cv2.utils.logging.LOG_LEVEL_SILENT)
    os.environ["OPENCV_FFMPEG_LOGLEVEL"] = str(_FFMPEG_QUIET)
    # OpenCV reads that only once, and the caller may have opened a video before.
    for library in Path(cv2.__file__).parent.glob("cv2*.so"):
        with suppress(OSError, AttributeError):
            ctypes.CDLL(str(library)).av_log_set_level(_FFMPEG_QUIET)


def _open_device(target: str | int, request: Request) -> cv2.VideoCapture:
    os.environ.setdefault("OPENCV_VIDEOIO_V4L_SELECT_TIMEOUT", str(FREEZE_SECONDS))
    if isinstance(target, int):
        capture = cv2.VideoCapture(target)
    else:
        capture = cv2.VideoCapture(name_for_opencv(Path(target)), cv2.CAP_V4L2)
    if request.size:
        # USB 2 is too slow for large uncompressed pictures. A camera without MJPEG ignores this.
        capture.set(cv2.CAP_PROP_FOURCC, cv2.VideoWriter.fourcc(*"MJPG"))
        capture.set(cv2.CAP_PROP_FRAME_WIDTH, request.size[0])
        capture.set(cv2.CAP_PROP_FRAME_HEIGHT, request.size[1])
    if request.rate:
        capture.set(cv2.CAP_PROP_FPS, request.rate)
    return capture


@contextmanager
def _stream_options() -> Iterator[None]:
    """OpenCV takes FFmpeg's options from the environment only. The user's own win."""
    with _environment_lock:
        own = os.environ.get(_USER_OPTIONS)
        os.environ[_USER_OPTIONS] = "|".join(filter(None, [_STREAM_OPTIONS, own]))
        try:
            yield
        finally:
            if own is None:
                del os.environ[_USER_OPTIONS]
            else:
                os.environ[_USER_OPTIONS] = own
