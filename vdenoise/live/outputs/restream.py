"""Send the encoded stream to a receiver, across any number of connections."""

import io
import os
import pickle
import sys
import threading
import time
from collections import deque
from collections.abc import Callable, Sequence
from contextlib import closing, suppress
from fractions import Fraction
from subprocess import DEVNULL, PIPE, Popen, TimeoutExpired
from urllib.parse import urlsplit

from av.stream import Stream

from vdenoise.errors import UsageError, reason
from vdenoise.live import backoff
from vdenoise.live.capture.address import Address
from vdenoise.live.outputs import sender
from vdenoise.live.outputs.encoder import EncodedFrame
from vdenoise.live.outputs.muxer import PacketMuxer
from vdenoise.live.status import LiveStats
from vdenoise.media.pyav.write.containers import CONTAINERS

ANSWER_SECONDS = 5.0
"""A receiver that takes longer to accept a connection or a frame has hung."""

MOST_LAG_SECONDS = 1.0
"""Once a frame has waited this long, all are dropped up to the next key frame."""

_CLOSE_SECONDS = 0.5
_LATEST_REFUSAL = 10  # seconds. An RTMP server may take frames for a while before it hangs up
_OLDEST_SOUND_SECONDS = 3  # before its frame. The silence that fills an outage is not worth sending
_TIMEOUT = str(round(2e6 * ANSWER_SECONDS))  # in microseconds; it ends a sender that is orphaned
_UNBUFFERED = {"flush_packets": "1", "max_interleave_delta": "1"}
_RTSP = "rtsp", {"rtsp_transport": "tcp", "pkt_size": "1400", "timeout": _TIMEOUT}
_RTMP = "flv", {"flvflags": "no_duration_filesize", "tcp_nodelay": "1", "rw_timeout": _TIMEOUT}
_MUXERS = {
    "rtsp": _RTSP,
    "rtsps": _RTSP,
    "rtmp": _RTMP,
    "rtmps": _RTMP,
    "udp": ("mpegts", {"pkt_size": "1316"}),  # seven of MPEG-TS's packets
}


class _SendingFailed(Exception):
    """The message is the cause."""


class Restream:
    """Never makes its writer wait. Each connection begins at a key frame."""

    container = CONTAINERS[".ts"]
    """Its encoders are those that all receivers take."""

    def __init__(self, address: Address, stats: LiveStats) -> None:
        self._address, self._scheme = address, _check(address)
        self._stats = stats.add_output(address.name)
        self._waiting: deque[EncodedFrame] = deque()
        self._changed = threading.Condition()
        self._is_open, self._needs_key, self._is_closed = True, True, False
        self._process: Popen[bytes] | None = None
        self._deadline: float | None = None  # for the sender's answer
        self._proving_seconds = backoff.STEADY_SECONDS  # until a connection counts as working
        self._thread = threading.Thread(target=self._run, name="vdenoise-restream", daemon=True)

    def open(self, tracks: Sequence[Stream], notify: Callable[[str], None]) -> None:
        self._tracks, self._notify = tracks, notify
        self._sample = b""
        self._thread.start()

    def write(self, frame: EncodedFrame) -> None:
        if not self._sample:
            self._sample = _make_sample(self._tracks, frame)
        with self._changed:
            waiting = self._waiting
            is_behind = waiting and frame.arrival - waiting[0].arrival > MOST_LAG_SECONDS
            if is_behind:
                self._drop_waiting()
            if self._is_open and (frame.is_key or not self._needs_key):
                self._needs_key = False
                waiting.append(frame)
                self._changed.notify_all()
            else:
                self._stats.miss()

    def kill_if_hung(self) -> None:
        """Call this every so often. It ends the wait for an answer that is overdue."""
        if (deadline := self._deadline) and time.perf_counter() > deadline and self._process:
            self._process.kill()

    def close(self) -> None:
        """What is waiting gets a moment to leave."""
        with self._changed:
            self._is_closed = True
            self._changed.notify_all()
        if self._thread.is_alive():
            self._thread.join(_CLOSE_SECONDS)
        while self._thread.is_alive():
            if self._process:
                self._process.kill()
            self._thread.join(_CLOSE_SECONDS)

    def _run(self) -> None:
        pause = 0.0
        while not self._is_closed:
            self._lasted = 0.0
            try:
                self._connect_and_send(pause)
            except _SendingFailed as failure:
                with self._changed:
                    self._is_open = False
                    self._drop_waiting()
                warning = f"cannot send to {self._address.name}: {failure}; still trying"
                if not self._is_closed:
                    self._stats.set_failed(str(failure), warning)
            pause = 0 if self._lasted > self._proving_seconds else backoff.longer(pause)
            refused_after = self._lasted if self._lasted < _LATEST_REFUSAL else 0
            self._proving_seconds = backoff.STEADY_SECONDS + 2 * refused_after

    def _connect_and_send(self, pause: float) -> None:
        """Make one connection after `pause`, and use it until it fails or the run ends."""
        try:
            self._process = process = _start_sender()  # which loads during the pause
        except OSError as error:
            self._rest(pause)
            raise _SendingFailed(reason(error)) from None
        start: Fraction | None = None
        try:
            self._rest(pause)
            while frame := self._next_frame():
                if start is None:
                    start, (muxer, options) = frame.time, _MUXERS[self._scheme]
                    url, options = str(self._address.target), options | _UNBUFFERED
                    self._ask(process, sender.Publication(url, muxer, options, self._sample, start))
                oldest = frame.time - _OLDEST_SOUND_SECONDS
                self._ask(process, [each for each in frame.packets if each.time > oldest])
                self._note_sent(frame, float(frame.time - start))
        except _SendingFailed:
            self._stats.miss()
            raise
        finally:
            _reap(process)

    def _rest(self, seconds: float) -> None:
        with self._changed:
            self._changed.wait_for(lambda: self._is_closed, seconds)
            self._is_open = True

    def _next_frame(self) -> EncodedFrame | None:
        with self._changed:
            self._changed.wait_for(lambda: self._waiting or self._is_closed)
            return self._waiting.popleft() if self._waiting else None

    def _note_sent(self, frame: EncodedFrame, lasted: float) -> None:
        self._stats.add(frame.arrival)
        if self._lasted <= self._proving_seconds < lasted:
            self._stats.set_working()
            self._notify(f"Streaming to {self._address.name}")
        self._lasted = lasted

    def _ask(self, process: "Popen[bytes]", request: object) -> None:
        assert process.stdin and process.stdout
        self._deadline = deadline = time.perf_counter() + ANSWER_SECONDS
        with suppress(OSError):  # the answer says more
            pickle.dump(request, process.stdin)
            process.stdin.flush()
        answer, self._deadline = process.stdout.readline().decode(errors="replace"), None
        if not answer:
            has_hung = time.perf_counter() > deadline
            raise _SendingFailed("it does not answer" if has_hung else "the sender has crashed")
        if cause := answer.strip():
            raise _SendingFailed(cause)

    def _drop_waiting(self) -> None:
        self._stats.miss(len(self._waiting))
        self._waiting.clear()
        self._needs_key = True


def _check(address: Address) -> str:
    """The scheme of an address that can be sent to."""
    scheme = str(address.target).partition(":")[0]
    if scheme not in _MUXERS:
        raise UsageError(f"cannot send to {address.name}: use rtsp://, rtmp:// or udp://")
    with suppress(ValueError):
        parts = urlsplit(str(address.target))
        if parts.hostname and (parts.port or scheme != "udp"):
            return scheme
    needs = "a host and a port" if scheme == "udp" else "a host, and any password percent-encoded"
    raise UsageError(f"cannot send to {address.name}: the address needs {needs}")


def _make_sample(tracks: Sequence[Stream], key_frame: EncodedFrame) -> bytes:
    """A file of one frame in NUT, which keeps the codecs' headers as they are."""
    file = io.BytesIO()
    with closing(PacketMuxer(file, "nut", {}, tracks)) as muxer:
        muxer.write(key_frame.packets)
    return file.getvalue()


def _start_sender() -> "Popen[bytes]":
    return Popen(
        [sys.executable, "-P", "-m", sender.__name__],
        stdin=PIPE,
        stdout=PIPE,
        stderr=DEVNULL,  # a traceback would quote the address
        env={**os.environ, "PYTHONPATH": os.pathsep.join(sys.path)},
        start_new_session=True,  # Ctrl-C is for the run to handle
    )


def _reap(process: "Popen[bytes]") -> None:
    """Let it say goodbye to the receiver, which it does at the end of its input."""
    assert process.stdin and process.stdout
    with suppress(OSError):
        process.stdin.close()
    with suppress(TimeoutExpired):
        process.wait(_CLOSE_SECONDS)
    process.kill()
    process.wait()
    process.stdout.close()
