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
_SOUND_RATE = 8000
_SILENCE, _BEEP = b"\xff", b"\x90\x90\x90\x90\x10\x10\x10\x10"  # in G.711's mu-law; 1 kHz


def has_gstreamer():
    """Whether the system's Python can run the server."""
    command = [*_SERVER, "--check"]
    return Path(command[0]).exists() and not subprocess.run(command, capture_output=True).returncode


class RtspCamera(Camera):
    """Serves `/video` with a key frame each second, for which a new viewer has to wait.

    `login` is `user:password`. `bits` is the bit rate, for each pixel of each picture. With
    `beep_every`, it has sound in G.711, which beeps during each picture whose number that divides.
    """

    def __init__(self, pictures, rate=30, login=None, bits=_BITS_A_PIXEL, beep_every=None):
        self._bits, self._beep_every, self._writing = bits, beep_every, threading.Lock()
        super().__init__(pictures, rate)
        self._options = [f"--login={login}"] * bool(login) + ["--sound"] * bool(beep_every)
        self._server, self._port = None, 0
        self.start()
        self.url = f"rtsp://127.0.0.1:{self._port}/video"

    def start(self):
        """Start the server, or start it again on the same port."""
        command = [*_SERVER, f"--port={self._port}", *self._options]
        server = subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE)
        self._port, self._server = int(server.stdout.readline()), server

    def stop(self):
        with self._writing:
            server, self._server = self._server, None
        if server:
            server.kill()
            server.communicate()

    def drop(self):
        self._send(b"")

    def require(self, login):
        self._send(b"login " + login.encode())

    def __exit__(self, *details):
        super().__exit__()
        self.stop()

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

    def _send_picture(self, number, packet):
        self._send(packet)
        if self._beep_every:
            count = _SOUND_RATE * (number + 1) // self.rate - _SOUND_RATE * number // self.rate
            wave = _SILENCE if number % self._beep_every else _BEEP
            self._send(b"sound " + (wave * count)[:count])

    def _send(self, packet):
        with self._writing:
            if self._server:
                self._server.stdin.write(struct.pack("<I", len(packet)) + packet)
                self._server.stdin.flush()
