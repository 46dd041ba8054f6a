"""A source's pictures and sound as they arrive, across any number of connections."""

import atexit
import math
import threading
import time
from collections import deque
from collections.abc import Callable, Iterator
from contextlib import closing, nullcontext, suppress
from queue import Empty, Queue
from typing import NamedTuple

import av

from vdenoise.live import backoff
from vdenoise.live.capture import backlog
from vdenoise.live.capture.address import Address
from vdenoise.live.capture.av_connection import AvConnection
from vdenoise.live.capture.clock import ArrivalClock
from vdenoise.live.capture.connection import (
    OPEN_SECONDS,
    Connection,
    ConnectionFailed,
    ConnectionLost,
    DecodedPicture,
)
from vdenoise.live.capture.diagnosis import explain, unanswered
from vdenoise.live.capture.opencv_connection import OpenCvConnection, ask_permission, silenced_logs
from vdenoise.live.capture.outage import Outage
from vdenoise.live.options import CaptureSettings
from vdenoise.live.status import LiveStats

_MOST_SOUNDS = 1000  # packets that wait for their picture: 20 s or so
_LONGEST_BURST = 0.5  # seconds, in which it is decoded
_MOST_WAITING = 4  # pictures in the queue; beyond that, the oldest is dropped
_LATE_SECONDS = 0.1  # a file that is decoded later than this slows down, and does not catch up
_CLOSE_SECONDS = 0.3  # how long `close` waits for the thread
_SIGNAL_CHECK_SECONDS = 0.1  # on Windows, Ctrl-C does not end a wait for a queue


class CameraImage(NamedTuple):
    """A picture, when it had been decoded, and when it is shown, on `time.perf_counter`'s clock."""

    picture: DecodedPicture
    arrival: float
    time: float


class Feed:
    """Reads on a thread of its own, because nothing can interrupt a reader while it waits.

    Attributes:
        is_recorded, channels: As for a `Connection`, once it is open.
        sounds: Samples and when they are heard, for another thread to take from the left.
    """

    def __init__(
        self,
        address: Address,
        settings: CaptureSettings,
        stats: LiveStats,
        notify: Callable[[str], None],
    ) -> None:
        self._address, self._settings, self._stats, self._notify = address, settings, stats, notify
        self._uses_opencv = settings.uses_opencv(address)
        self.is_recorded, self.channels = False, 0
        self.sounds: deque[tuple[float, av.AudioFrame]] = deque(maxlen=_MOST_SOUNDS)
        self._last_arrival = 0.0
        self._waiting: Queue[CameraImage | BaseException] = Queue()
        self._started, self._closed = threading.Event(), threading.Event()
        self._thread = threading.Thread(target=self._run, name="vdenoise-capture", daemon=True)

    def open(self) -> CameraImage:
        """Connect, and return the first picture. A file then waits for `start`."""
        ask_permission(self._address)
        atexit.register(self._join_at_exit)
        self._thread.start()
        if not (first := self.next(math.inf if self._address.path else OPEN_SECONDS)):
            raise unanswered(self._address)
        return first

    def start(self) -> None:
        """Begin the run. Pictures from before it are not counted."""
        with suppress(Empty):
            while isinstance(item := self._waiting.get_nowait(), CameraImage):
                pass
            self._waiting.put(item)
        self._started.set()

    def next(self, seconds: float) -> CameraImage | None:
        """The next picture, if one comes in time. Raises EOFError at the end of a file."""
        deadline = time.perf_counter() + seconds
        while True:
            left = max(deadline - time.perf_counter(), 0)
            try:
                item = self._waiting.get(timeout=min(left, _SIGNAL_CHECK_SECONDS))
            except Empty:
                if left <= _SIGNAL_CHECK_SECONDS:
                    return None
                continue
            if isinstance(item, BaseException):
                raise item
            return item

    def close(self) -> None:
        """A thread that is waiting for a silent source ends by itself, when that times out."""
        self._closed.set()
        self._started.set()
        if self._thread.is_alive():
            self._thread.join(_CLOSE_SECONDS)
        if not self._thread.is_alive():
            atexit.unregister(self._join_at_exit)

    def _join_at_exit(self) -> None:
        """Python aborts if a thread returns from a reader while the interpreter shuts down."""
        self._closed.set()
        self._started.set()
        self._thread.join(OPEN_SECONDS)

    def _run(self) -> None:
        try:
            with silenced_logs() if self._uses_opencv else nullcontext():
                deadline = time.perf_counter() + OPEN_SECONDS
                try:
                    connection = self._connect()
                except ConnectionFailed as failure:
                    seconds = deadline - time.perf_counter()
                    raise explain(self._address, failure.cause, seconds) from None
                self.is_recorded, self.channels = connection.is_recorded, connection.channels
                self._enqueue(connection.first, now := time.perf_counter(), now)
                (self._read_file if self.is_recorded else self._read_camera)(connection)
            raise EOFError
        except BaseException as error:
            self._waiting.put(error)

    def _connect(self) -> Connection:
        if self._uses_opencv:
            return OpenCvConnection(self._address, self._settings)
        return AvConnection(self._address, self._settings.audio)

    def _enqueue(self, picture: DecodedPicture, arrival: float, shown: float) -> None:
        if self._waiting.qsize() >= _MOST_WAITING:
            with suppress(Empty):
                self._waiting.get_nowait()
                if self._started.is_set():
                    self._stats.drop()
        self._last_arrival = arrival
        self._waiting.put(CameraImage(picture, arrival, shown))

    def _read_file(self, connection: Connection) -> None:
        """Queue a file's pictures, paced by their timestamps."""
        self._started.wait()
        due = time.perf_counter()
        while True:
            with closing(connection):
                due = self._play(connection, due)
            if self._closed.is_set() or not self._settings.loop:
                return
            try:
                connection = self._connect()
            except ConnectionFailed:
                return

    def _play(self, connection: Connection, due: float) -> float:
        """Play a file once from `due` on, and return when it ends."""
        picture, period = connection.first, 1 / float(connection.rate)

        def queue_sound() -> None:
            for sound in connection.take_sound():
                self.sounds.append((due + sound.stamp - (picture.stamp or 0), sound.samples))

        with suppress(ConnectionLost):
            while not self._closed.wait(due - time.perf_counter()):
                due = max(due, time.perf_counter() - _LATE_SECONDS)
                queue_sound()
                self._enqueue(picture, due, due)
                before, picture = picture.stamp, connection.read()
                interval = 0 if before is None else (picture.stamp or 0) - before
                due += interval if interval > 0 else period
        queue_sound()
        return due + period

    def _read_camera(self, connection: Connection | None) -> None:
        """Queue a camera's pictures, and reconnect for as long as it takes."""
        pause = 0.0
        while connection:
            opened = time.perf_counter()
            with closing(connection):
                fault = self._read_until_lost(connection)
            lost, connection = time.perf_counter(), None
            if not fault or self._closed.is_set():
                return
            outage = Outage(self._address, fault, self._last_arrival, self._stats, self._notify)
            pause = 0 if lost - opened > backoff.STEADY_SECONDS else pause
            while not (connection or self._closed.wait(pause)):
                attempted, pause = time.perf_counter(), backoff.longer(pause)
                try:
                    connection = self._connect()
                except ConnectionFailed as failure:
                    if not self._closed.is_set():
                        outage.note_failure(attempted, failure.cause)
            if connection and not self._closed.is_set():
                outage.end(time.perf_counter())

    def _read_until_lost(self, connection: Connection) -> ConnectionLost | None:
        behind, clock = backlog.Backlog(), ArrivalClock()
        try:
            for picture, now in _after_burst(connection):
                if self._closed.is_set():
                    break
                shown = clock.picture_time(picture.stamp, now)
                for sound in connection.take_sound():
                    self.sounds.append((clock.sound_time(sound), sound.samples))
                self._enqueue(picture, now, shown)
                if picture.stamp is not None:
                    seconds = behind.seconds(now, picture.stamp, time.thread_time())
                    if seconds > backlog.MOST_SECONDS:
                        self._stats.drop(round(seconds * connection.rate))
                        fault = "comes faster than it can be decoded"
                        return ConnectionLost(fault, f"it {fault}")
        except ConnectionLost as lost:
            return lost.with_traceback(None)
        return None


def _after_burst(connection: Connection) -> Iterator[tuple[DecodedPicture, float]]:
    """A camera's pictures and their arrivals, from the first that comes at its own pace.

    Those that piled up while FFmpeg connected would all get one time, unlike their sound.
    """
    picture, arrival = connection.first, time.perf_counter()
    deadline = arrival + _LONGEST_BURST
    while arrival < deadline:
        stamp, before = picture.stamp, arrival
        picture, arrival = connection.read(), time.perf_counter()
        has_stamps = stamp is not None and picture.stamp is not None
        interval = (picture.stamp or 0) - (stamp or 0) if has_stamps else 1 / connection.rate
        if arrival - before > interval / 2:
            break
    while True:
        yield picture, arrival
        picture, arrival = connection.read(), time.perf_counter()
