"""MediaMTX, a real RTSP and RTMP server, as the receiver of a restream."""

import json
import shutil
import socket
import subprocess
import tempfile
from contextlib import suppress
from pathlib import Path

_OFF = ("api", "metrics", "pprof", "playback", "hls", "webrtc", "srt")


def has_mediamtx():
    return bool(shutil.which("mediamtx"))


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as listener:
        return listener.getsockname()[1]


class Receiver:
    """A context manager. It listens on 127.0.0.1 alone, over TCP, and asks for `login` if given.

    Attributes:
        rtsp, rtmp: The addresses of one stream, without a password.
        process: The server, while it runs.
    """

    def __init__(self, login=None):
        rtsp, rtmp = f"127.0.0.1:{free_port()}", f"127.0.0.1:{free_port()}"
        self.rtsp, self.rtmp = f"rtsp://{rtsp}/clean", f"rtmp://{rtmp}/clean"
        user, _, password = (login or "any").partition(":")
        publisher = {"user": user, "pass": password, "permissions": [{"action": "publish"}]}
        self._settings = {
            **dict.fromkeys(_OFF, False),
            "rtspAddress": rtsp,
            "rtspTransports": ["tcp"],
            "rtmpAddress": rtmp,
            "authInternalUsers": [publisher, {"user": "any", "permissions": [{"action": "read"}]}],
            "paths": {"clean": {}},
            "logDestinations": ["file"],
            "logFile": "log",
        }
        self.process = None

    @property
    def log(self):
        return (self._path / "log").read_text()

    def start(self):
        """Return once it listens."""
        (self._path / "log").write_text("")
        self.process = subprocess.Popen(["mediamtx", "mediamtx.yml"], cwd=self._path)
        while "[RTMP] listener opened" not in self.log:
            with suppress(subprocess.TimeoutExpired):
                raise RuntimeError(f"MediaMTX ended with {self.process.wait(0.01)}: {self.log}")

    def stop(self):
        self.process.kill()
        self.process.wait()

    def __enter__(self):
        self._folder = tempfile.TemporaryDirectory()
        self._path = Path(self._folder.name)
        (self._path / "mediamtx.yml").write_text(json.dumps(self._settings))  # JSON is YAML
        self.start()
        return self

    def __exit__(self, *details):
        self.stop()
        self._folder.cleanup()
