"""A source's pictures as they arrive, across any number of connections."""

import atexit
import threading
import time
from collections.abc import Callable
from contextlib import closing, suppress
from fractions import Fraction
from queue import Empty, Queue
from typing import NamedTuple

from vdenoise.frame import Plane
from vdenoise.live.capture import backlog
from vdenoise.live.capture.address import Address
from vdenoise.live.capture.connection import (
    OPEN_SECONDS,
    Connection,
    ConnectionLost,
    ask_permission,
    silenced_logs,
)
from vdenoise.live.capture.diagnosis import explain, unanswered
from vdenoise.live.capture.outage import Outage
from vdenoise.live.options import CaptureSettings
from vdenoise.live.status import LiveStats
from vdenoise.media.base import DEFAULT_RATE

FIRST_PAUSE, LONGEST_PAUSE = 0.25, 2.0
"""Seconds between attempts to reconnect. The first attempt is made at once."""

_STEADY_SECONDS = 0.5  # a connection that ends sooner counts as a failed attempt
_MOST_WAITING = 4  # pictures in the queue; beyond that, the oldest is dropped
_LATE_SECONDS = 0.1  # a file that is decoded later than this slows down, and does not catch up
_CLOSE_SECONDS = 0.3  # how long `close` waits for the thread
_SIGNAL_CHECK_SECONDS = 0.1  # on Windows, Ctrl-C does not end a wait for a queue


class CameraImage(NamedTuple):
    """BGR samples, and when they had been decoded on `time.perf_counter`'s clock."""

    bgr: Plane
    arrival: float


class Feed:
    """Reads on a thread of its own, because nothing can interrupt OpenCV while it waits.

    Attributes:
        rate: The frames a second that the source claims, once it is open.
        is_recorded: Whether it is a file, once it is open.
    """

    def __init__(
        self,
        address: Address,
        settings: CaptureSettings,
        stats: LiveStats,
        notify: Callable[[str], None],
    ) -> None:
        self._address, self._settings, self._stats, self._notify = address, settings, stats, notify
        self.rate: Fraction = DEFAULT_RATE
        self.is_recorded = False
        self._last_arrival = 0.0
        self._waiting: Queue[CameraImage | BaseException] = Queue()
        self._started, self._closed = threading.Event(), threading.Event()
        self._thread = threading.Thread(target=self._run, name="vdenoise-capture", daemon=True)

    def open(self) -> CameraImage:
        """Connect, and return the first picture. A file then waits for `start`."""
        ask_permission(self._address)
        atexit.register(self._join_at_exit)
        self._thread.start()
        if not (first := self.next(OPEN_SECONDS)):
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
        """Python aborts if a thread returns from OpenCV while the interpreter is shutting down."""
        self._closed.set()
        self._started.set()
        self._thread.join(OPEN_SECONDS)

    def _run(self) -> None:
        try:
            with silenced_logs():
                deadline = time.perf_counter() + OPEN_SECONDS
                if not (connection := self._connect()):
                    raise explain(self._address, deadline - time.perf_counter())
                self.rate, self.is_recorded = connection.rate, connection.is_recorded
                self._enqueue(connection.first, time.perf_counter())
                (self._read_file if self.is_recorded else self._read_camera)(connection)
            raise EOFError
        except BaseException as error:
            self._waiting.put(error)

    def _connect(self) -> Connection | None:
        with suppress(ConnectionLost):
            return None if self._closed.is_set() else Connection(self._address, self._settings)
        return None

    def _enqueue(self, bgr: Plane, arrival: float) -> None:
        if self._waiting.qsize() >= _MOST_WAITING:
            with suppress(Empty):
                self._waiting.get_nowait()
                if self._started.is_set():
                    self._stats.drop()
        self._last_arrival = arrival
        self._waiting.put(CameraImage(bgr, arrival))

    def _read_file(self, connection: Connection | None) -> None:
        """Queue a file's pictures, paced by their timestamps."""
        self._started.wait()
        due = time.perf_counter()
        while connection:
            with closing(connection), suppress(ConnectionLost):
                bgr, position = connection.first, connection.position
                while not self._closed.wait(due - time.perf_counter()):
                    due = max(due, time.perf_counter() - _LATE_SECONDS)
                    self._enqueue(bgr, due)
                    bgr = connection.read()
                    interval, position = connection.position - position, connection.position
                    due += interval if interval > 0 else 1 / self.rate
            due += 1 / self.rate
            connection = self._connect() if self._settings.loop else None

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
            pause = 0 if lost - opened > _STEADY_SECONDS else pause
            while not (connection or self._closed.wait(pause)):
                attempted, pause = time.perf_counter(), min(2 * pause or FIRST_PAUSE, LONGEST_PAUSE)
                if not ((connection := self._connect()) or self._closed.is_set()):
                    outage.note_failure(attempted)
            if connection and not self._closed.is_set():
                self._enqueue(connection.first, time.perf_counter())
                outage.end(self._last_arrival)

    def _read_until_lost(self, connection: Connection) -> ConnectionLost | None:
        behind = backlog.Backlog()
        try:
            while not self._closed.is_set():
                self._enqueue(connection.read(), now := time.perf_counter())
                if self._address.is_rtsp:  # whose pictures carry the camera's clock
                    seconds = behind.seconds(now, connection.position, time.thread_time())
                    if seconds > backlog.MOST_SECONDS:
                        self._stats.drop(round(seconds * connection.rate))
                        fault = "comes faster than it can be decoded"
                        return ConnectionLost(fault, f"it {fault}")
        except ConnectionLost as lost:
            return lost.with_traceback(None)
        return None
