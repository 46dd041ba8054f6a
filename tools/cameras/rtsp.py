"""A camera that serves H.264 through GStreamer's RTSP server."""

import struct
import subprocess
import threading
from fractions import Fraction
from pathlib import Path

import av

from .base import Camera

_SERVER = ["/usr/bin/python3", "-I", str(Path(__file__).with_name("rtsp_server.py"))]
_BITS_A_PIXEL = 0.15  # 4 Mbit/s at 720p30, as a good security camera sends


def has_gstreamer():
    """Whether the system's Python can run the server."""
    command = [*_SERVER, "--check"]
    return Path(command[0]).exists() and not subprocess.run(command, capture_output=True).returncode


class RtspCamera(Camera):
    """Serves `/video` with a key frame each second, for which a new viewer has to wait.

    `login` is `user:password`. `bits` is the bit rate, for each pixel of each picture.
    """

    def __init__(self, pictures, rate=30, login=None, bits=_BITS_A_PIXEL):
        self._bits, self._writing = bits, threading.Lock()
        super().__init__(pictures, rate)
        pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
        self._server = subprocess.Popen([*_SERVER, *filter(None, [login])], **pipes)
        self.url = f"rtsp://127.0.0.1:{int(self._server.stdout.readline())}/video"

    def drop(self):
        self._send(b"")

    def require(self, login):
        self._send(b"login " + login.encode())

    def __exit__(self, *details):
        super().__exit__()
        self._server.kill()
        self._server.communicate()

    def _encode(self, pictures):
        encoder = av.CodecContext.create("libx264", "w")
        encoder.height, encoder.width = pictures[0].shape[:2]
        encoder.pix_fmt, encoder.time_base = "yuv420p", Fraction(1, self.rate)
        encoder.framerate, encoder.gop_size, encoder.thread_count = self.rate, self.rate, 1
        encoder.bit_rate = round(self._bits * encoder.width * encoder.height * self.rate)
        encoder.options = {"preset": "veryfast", "tune": "zerolatency"}
        packets = []
        for number, picture in enumerate(pictures):
            frame = av.VideoFrame.from_ndarray(picture, "bgr24")
            frame.pts = number
            packets += map(bytes, encoder.encode(frame))
        return packets

    def _send(self, packet):
        with self._writing:
            self._server.stdin.write(struct.pack("<I", len(packet)) + packet)
            self._server.stdin.flush()
