"""One connection through OpenCV: to a webcam, or to any source if that reader is asked for."""

import os
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext
from pathlib import Path

import cv2

from vdenoise.live import pictures
from vdenoise.live.capture.address import Address
from vdenoise.live.capture.connection import (
    FREEZE_SECONDS,
    OPEN_SECONDS,
    Connection,
    ConnectionFailed,
    ConnectionLost,
    DecodedPicture,
)
from vdenoise.live.options import CAPTURE_OPTIONS, CaptureSettings, stream_options
from vdenoise.media.base import check_size
from vdenoise.media.opencv import claimed_count, claimed_rate, name_for_opencv
from vdenoise.media.opencv_settings import Temporary, silent_ffmpeg, silent_opencv, variable

_MOST_BAD_PACKETS = 300  # in a row. OpenCV answers alike for one of them and for the stream's end
_V4L_TIMEOUT = "OPENCV_VIDEOIO_V4L_SELECT_TIMEOUT"  # is read once, at the first wait for a picture
_ENVIRONMENTS = {
    "stream": Temporary(lambda: variable(CAPTURE_OPTIONS, stream_options())),
    "device": Temporary(
        lambda: variable(_V4L_TIMEOUT, os.environ.get(_V4L_TIMEOUT, str(FREEZE_SECONDS)))
    ),
}


class OpenCvConnection(Connection):
    """Gives 8-bit 4:2:0, made from OpenCV's BGR. Use it only under `silenced_logs`."""

    def __init__(self, address: Address, settings: CaptureSettings) -> None:
        deadline = time.perf_counter() + OPEN_SECONDS
        with _ENVIRONMENTS.get(address.kind, nullcontext()):
            self._capture = capture = _open(address, settings)
            try:
                # A stream that answers and then sends nothing counts as open, once its time is up.
                is_silent = address.kind == "stream" and time.perf_counter() >= deadline
                if is_silent or not capture.isOpened():
                    raise ConnectionFailed
                sides = map(capture.get, (cv2.CAP_PROP_FRAME_WIDTH, cv2.CAP_PROP_FRAME_HEIGHT))
                check_size(address.name, *map(int, sides))
                self._rate = claimed_rate(capture)
                is_download = str(address.target).startswith("http") and claimed_count(capture)
                self.is_recorded = address.kind == "file" or bool(is_download)
                self._has_stamps = self.is_recorded or address.is_rtsp
                self.first = self.read()
            except BaseException as error:
                self.close()
                if isinstance(error, ConnectionLost):
                    raise ConnectionFailed from None
                raise

    def read(self) -> DecodedPicture:
        deadline = time.perf_counter() + FREEZE_SECONDS
        for _ in range(_MOST_BAD_PACKETS):
            found, bgr = self._capture.read()
            if time.perf_counter() >= deadline:  # a picture may come even so, from FFmpeg's parser
                raise ConnectionLost.frozen()
            if found:
                info = pictures.standard_info((bgr.shape[1], bgr.shape[0]), self._rate)
                stamp = self._capture.get(cv2.CAP_PROP_POS_MSEC) if self._has_stamps else None
                return DecodedPicture(pictures.to_planes(bgr), info, stamp and stamp / 1000)
        raise ConnectionLost.closed()

    def close(self) -> None:
        self._capture.release()


@contextmanager
def silenced_logs() -> Iterator[None]:
    """Turn off OpenCV's and FFmpeg's logs, which quote the URL and may go to standard output."""
    with silent_opencv, silent_ffmpeg:
        yield


def ask_permission(address: Address) -> None:
    """macOS asks the user for the camera only when it is opened on the main thread."""
    is_main = threading.current_thread() is threading.main_thread()
    if sys.platform == "darwin" and is_main and isinstance(address.target, int):
        with silenced_logs():
            cv2.VideoCapture(address.target).release()


def _open(address: Address, settings: CaptureSettings) -> cv2.VideoCapture:
    target = address.target
    if isinstance(target, int) or address.kind == "device":
        return _open_device(target, settings)
    if address.kind == "file":
        return cv2.VideoCapture(name_for_opencv(Path(target)), cv2.CAP_FFMPEG)
    parameters = [
        *(cv2.CAP_PROP_OPEN_TIMEOUT_MSEC, 1000 * OPEN_SECONDS),
        *(cv2.CAP_PROP_READ_TIMEOUT_MSEC, 1000 * FREEZE_SECONDS),
        *(cv2.CAP_PROP_N_THREADS, 1),  # each further thread would hold back a frame
    ]
    return cv2.VideoCapture(target, cv2.CAP_FFMPEG, parameters)


def _open_device(target: str | int, settings: CaptureSettings) -> cv2.VideoCapture:
    if isinstance(target, int):
        capture = cv2.VideoCapture(target)
    else:
        capture = cv2.VideoCapture(name_for_opencv(Path(target)), cv2.CAP_V4L2)
    # USB 2 is too slow for large uncompressed pictures. A camera without MJPEG ignores this.
    mjpeg = cv2.CAP_PROP_FOURCC, cv2.VideoWriter.fourcc(*"MJPG")
    if settings.size:
        capture.set(*mjpeg)  # first, since V4L2 grants only the present format's sizes and rates
        capture.set(cv2.CAP_PROP_FRAME_WIDTH, settings.size[0])
        capture.set(cv2.CAP_PROP_FRAME_HEIGHT, settings.size[1])
    if settings.rate:
        capture.set(cv2.CAP_PROP_FPS, settings.rate)
    if settings.size:
        capture.set(*mjpeg)  # and last, since DirectShow forgets it with each size or rate
    return capture
