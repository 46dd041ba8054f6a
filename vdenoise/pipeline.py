"""Run a source, a filter and a sink at the same time, behind bounded queues."""

import os
import sys
import threading
import time
from collections import deque
from collections.abc import Callable, Iterator
from contextlib import closing, suppress
from dataclasses import dataclass, replace
from typing import Protocol

from vdenoise.frame import Frame
from vdenoise.media.base import Sink, Source

READ_AHEAD = 4
"""Frames waiting for the filter: enough to hide a slow key frame."""

WRITE_BEHIND = 8
"""Frames waiting for the sink: more, so that it has work during a backward pass."""

GRACE_SECONDS = 1.0
"""How long a stopped run waits for a stage that is inside a call, such as a read on a silent pipe.

After that the stage is left to close its own resource when the call returns.
"""

STALE_SECONDS = 0.05
"""In a live run, how long a frame may wait in a queue once a newer one is there.

Long enough to ride out one slow frame, and short enough to leave half of 100 ms for the work.
"""

LATE_SECONDS, HURRY_SECONDS = 0.008, 0.3
"""Once a frame has waited for the first, frames are marked as late for the second."""

_NICENESS = 6
_SIGNAL_CHECK_SECONDS = 0.1


class FrameFilter(Protocol):
    """Turns a stream of frames into another, perhaps with a delay."""

    def push(self, frame: Frame) -> Iterator[Frame]: ...

    def flush(self) -> Iterator[Frame]: ...

    def close(self) -> None: ...


@dataclass(frozen=True)
class Live:
    """Makes a run keep up with its source, by dropping the oldest frames instead of waiting.

    Attributes:
        on_dropped: Called for each frame that is dropped, on any stage's thread.
        on_tick: Called on the caller's thread, about ten times a second. It may raise to give up.
    """

    on_dropped: Callable[[], None]
    on_tick: Callable[[], None] = lambda: None


class _Stopped(Exception):
    """Unwinds a stage after another has failed."""


class _Queue:
    """A bounded queue between two stages, which either end can be woken from."""

    def __init__(self, capacity: int) -> None:
        self._capacity = capacity
        self._frames: deque[Frame | None] = deque()
        self._changed = threading.Condition()
        self._stopped = False

    def put(self, frame: Frame | None) -> None:
        """Add a frame, or None for the end of the stream."""
        with self._changed:
            self._changed.wait_for(lambda: self._stopped or len(self._frames) < self._capacity)
            if self._stopped:
                raise _Stopped
            self._frames.append(frame)
            self._changed.notify()

    def get(self) -> Frame | None:
        with self._changed:
            self._changed.wait_for(lambda: self._stopped or self._frames)
            if self._stopped:
                raise _Stopped
            self._changed.notify()
            return self._frames.popleft()

    def stop(self) -> None:
        with self._changed:
            self._stopped = True
            self._frames.clear()
            self._changed.notify_all()


class _DroppingQueue(_Queue):
    """Never makes its writer wait, and never gives its reader a stale frame if it has a newer."""

    def __init__(self, capacity: int, on_dropped: Callable[[], None]) -> None:
        super().__init__(capacity + 1)  # so that the end of the stream costs no frame
        self._on_dropped = on_dropped
        self._times: deque[float] = deque()
        self._late_until = 0.0

    def put(self, frame: Frame | None) -> None:
        with self._changed:
            if frame and len(self._frames) == self._capacity - 1:
                self._drop()
            super().put(frame)
            self._times.append(time.monotonic())

    def get(self) -> Frame | None:
        with self._changed:
            stale = time.monotonic() - STALE_SECONDS
            while len(self._frames) > 1 and self._frames[1] and self._times[0] < stale:
                self._drop()
            frame = super().get()
            if (now := time.monotonic()) - self._times.popleft() > LATE_SECONDS:
                self._late_until = now + HURRY_SECONDS
            return replace(frame, is_late=True) if frame and now < self._late_until else frame

    def _drop(self) -> None:
        self._frames.popleft()
        self._times.popleft()
        self._on_dropped()


def run(
    source: Source,
    frame_filter: FrameFilter,
    sink: Sink,
    on_written: Callable[[Frame], None] = lambda frame: None,
    live: Live | None = None,
) -> None:
    """Pass every frame of `source` through `frame_filter` to `sink`, and close all three.

    Each has a thread of its own, so the caller's is always free to take a KeyboardInterrupt.
    That, or the first error in any stage, stops the others and is raised here; the sink is then
    closed without being finished. `on_written` is called on the sink's thread.
    """
    noisy, clean = (
        _DroppingQueue(capacity, live.on_dropped) if live else _Queue(capacity)
        for capacity in (READ_AHEAD, WRITE_BEHIND)
    )

    def read() -> None:
        with closing(source):
            for frame in source.frames():
                noisy.put(frame)
            noisy.put(None)

    def denoise() -> None:
        with closing(frame_filter):
            for frame in iter(noisy.get, None):
                for ready in frame_filter.push(frame):
                    clean.put(ready)
            for ready in frame_filter.flush():
                clean.put(ready)
            clean.put(None)

    def write() -> None:
        if live:
            _give_way()
        with closing(sink):
            for frame in iter(clean.get, None):
                sink.write(frame)
                on_written(frame)
            sink.finish()

    _run_stages([read, denoise, write], [noisy, clean], live.on_tick if live else lambda: None)


def _give_way() -> None:
    """Let this thread fill the filter's idle moments, instead of holding up all of its threads."""
    if sys.platform == "linux":  # elsewhere a priority is the whole process's
        with suppress(OSError):
            os.nice(_NICENESS)


def _run_stages(
    stages: list[Callable[[], None]], queues: list[_Queue], on_tick: Callable[[], None]
) -> None:
    errors: list[BaseException] = []
    ended = threading.Semaphore(0)

    def guard(stage: Callable[[], None]) -> None:
        try:
            stage()
        except _Stopped:
            pass
        except BaseException as error:
            errors.append(error)
        finally:
            ended.release()

    threads = [
        threading.Thread(target=guard, args=[stage], name=f"vdenoise-{stage.__name__}", daemon=True)
        for stage in stages
    ]
    try:
        for thread in threads:
            thread.start()
        running = len(threads)
        while running and not errors:
            # Python runs signal handlers on this thread only, and only while it is awake.
            running -= ended.acquire(timeout=_SIGNAL_CHECK_SECONDS)
            on_tick()
    finally:
        for queue in queues:
            queue.stop()
        deadline = time.monotonic() + GRACE_SECONDS
        for thread in filter(threading.Thread.is_alive, threads):
            thread.join(max(0, deadline - time.monotonic()))
    if errors:
        raise errors[0]
