"""OpenCV's settings hold for the whole process, so each is changed only while it is needed."""

import ctypes
import functools
import os
import threading
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager, suppress
from pathlib import Path

import cv2

FFMPEG_QUIET = -8


class Temporary:
    """A change that any number of threads may enter at once. The last to leave undoes it."""

    def __init__(self, change: Callable[[], AbstractContextManager[object]]) -> None:
        self._change, self._undoing = change, ExitStack()
        self._lock, self._users = threading.Lock(), 0

    def __enter__(self) -> None:
        with self._lock:
            if not self._users:
                self._undoing.enter_context(self._change())
            self._users += 1

    def __exit__(self, *details: object) -> None:
        with self._lock:
            self._users -= 1
            if not self._users:
                self._undoing.close()


@contextmanager
def variable(name: str, value: str) -> Iterator[None]:
    """Set an environment variable, for what OpenCV has no parameter for."""
    before, os.environ[name] = os.environ.get(name), value
    try:
        yield
    finally:
        if before is None:
            os.environ.pop(name, None)
        else:
            os.environ[name] = before


@contextmanager
def _setting(get: Callable[[], int], put: Callable[[int], object], value: int) -> Iterator[None]:
    before = get()
    put(value)
    try:
        yield
    finally:
        if get() == value:  # or the caller has chosen another meanwhile
            put(before)


def _silence_opencv() -> AbstractContextManager[None]:
    log = cv2.utils.logging
    return _setting(log.getLogLevel, log.setLogLevel, log.LOG_LEVEL_SILENT)


def _silence_ffmpeg() -> AbstractContextManager[None]:
    if ffmpeg := _ffmpeg():
        return _setting(ffmpeg.av_log_get_level, ffmpeg.av_log_set_level, FFMPEG_QUIET)
    return variable("OPENCV_FFMPEG_LOGLEVEL", str(FFMPEG_QUIET))


@functools.cache
def _ffmpeg() -> ctypes.CDLL | None:
    """OpenCV's own FFmpeg, unless that is inside a plug-in, as on Windows."""
    for path in Path(cv2.__file__).parent.glob("cv2*.so"):
        with suppress(OSError):
            if hasattr(library := ctypes.CDLL(str(path)), "av_log_set_level"):
                with silent_opencv:  # it sets FFmpeg's level once, when it first opens a video
                    cv2.VideoCapture("", cv2.CAP_FFMPEG).release()
                return library
    return None


silent_opencv = Temporary(_silence_opencv)
silent_ffmpeg = Temporary(_silence_ffmpeg)
one_thread = Temporary(lambda: _setting(cv2.getNumThreads, cv2.setNumThreads, 1))
