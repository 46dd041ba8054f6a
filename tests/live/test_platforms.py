"""What macOS and Windows are documented to need, with stand-ins for their cameras."""

import sys
import threading

import cv2
import numpy as np
import pytest

import vdenoise
from vdenoise.live.capture import opencv_connection
from vdenoise.live.capture.address import locate
from vdenoise.live.capture.feed import Feed
from vdenoise.live.options import CaptureSettings
from vdenoise.live.status import LiveStats

FOURCC, WIDTH, HEIGHT, FPS = (
    getattr(cv2, f"CAP_PROP_{name}") for name in ("FOURCC", "FRAME_WIDTH", "FRAME_HEIGHT", "FPS")
)
MJPEG, RAW = (int.from_bytes(code, "little") for code in (b"MJPG", b"YUY2"))


class Webcam:
    def __init__(self):
        self.mode = {FOURCC: RAW, WIDTH: 640, HEIGHT: 480, FPS: 30}
        self.get = self.mode.get

    def isOpened(self):
        return True

    def read(self):
        return True, np.zeros((2, 2, 3), np.uint8)

    def release(self):
        pass


class DirectShow(Webcam):
    """Forgets the format with each size or rate."""

    def set(self, name, value):
        self.mode.update({FOURCC: RAW, name: value})


class V4l2(Webcam):
    """Grants only what the present format can do."""

    def set(self, name, value):
        most = {WIDTH: 640, HEIGHT: 480, FPS: 30} if self.mode[FOURCC] == RAW else {}
        self.mode[name] = min(value, most.get(name, value))


@pytest.mark.parametrize("kind", [DirectShow, V4l2])
def test_each_back_end_ends_in_the_mode_that_was_asked_for(monkeypatch, kind):
    webcam = kind()
    monkeypatch.setattr(sys, "platform", "win32")
    monkeypatch.setattr(cv2, "VideoCapture", lambda index: webcam)
    opencv_connection.OpenCvConnection(locate(0), CaptureSettings((1920, 1080), 60)).close()
    assert webcam.mode == {FOURCC: MJPEG, WIDTH: 1920, HEIGHT: 1080, FPS: 60}


def test_macos_is_asked_on_the_main_thread_and_a_refusal_names_the_permission(monkeypatch):
    threads, real = [], cv2.VideoCapture

    def refuse(target, *others):
        if target == 0:
            threads.append(threading.current_thread().name)
        return real()

    with opencv_connection.silenced_logs():  # finds the real FFmpeg
        monkeypatch.setattr(sys, "platform", "darwin")
        monkeypatch.setattr(cv2, "VideoCapture", refuse)
    feed = Feed(locate(0), CaptureSettings(), LiveStats(print), print)
    with pytest.raises(vdenoise.InputError, match=r"camera 0: .* Privacy & Security > Camera"):
        feed.open()
    feed.close()
    assert threads == ["MainThread", "vdenoise-capture"]
