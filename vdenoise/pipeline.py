"""Run a source, a filter and a sink at the same time, behind bounded queues."""

import threading
import time
from collections import deque
from collections.abc import Callable, Iterator
from contextlib import closing
from typing import Any, Generic, Protocol, TypeVar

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

_SIGNAL_CHECK_SECONDS = 0.1

Item = TypeVar("Item")


class FrameFilter(Protocol):
    """Turns a stream of frames into another, perhaps with a delay."""

    def push(self, frame: Frame) -> Iterator[Frame]: ...

    def flush(self) -> Iterator[Frame]: ...

    def close(self) -> None: ...


class _Stopped(Exception):
    """Unwinds a stage after another has failed."""


class Queue(Generic[Item]):
    """A bounded queue between two stages, which either end can be woken from."""

    def __init__(self, capacity: int) -> None:
        self._capacity = capacity
        self._items: deque[Item | None] = deque()
        self._changed = threading.Condition()
        self._stopped = False

    def put(self, item: Item | None) -> None:
        """Add an item, or None for the end of the stream."""
        with self._changed:
            self.wait_for_room()
            self._items.append(item)
            self._changed.notify()

    def wait_for_room(self) -> None:
        with self._changed:
            self._changed.wait_for(lambda: self._stopped or len(self._items) < self._capacity)
            if self._stopped:
                raise _Stopped

    def get(self) -> Item | None:
        with self._changed:
            self._changed.wait_for(lambda: self._stopped or self._items)
            if self._stopped:
                raise _Stopped
            self._changed.notify()
            return self._items.popleft()

    def stop(self) -> None:
        with self._changed:
            self._stopped = True
            self._items.clear()
            self._changed.notify_all()


def run(
    source: Source,
    frame_filter: FrameFilter,
    sink: Sink,
    on_written: Callable[[Frame], None] = lambda frame: None,
) -> None:
    """Pass every frame of `source` through `frame_filter` to `sink`, and close all three.

    Each has a thread of its own, so the caller's is always free to take a KeyboardInterrupt.
    That, or the first error in any stage, stops the others and is raised here; the sink is then
    closed without being finished. `on_written` is called on the sink's thread.
    """
    noisy, clean = Queue[Frame](READ_AHEAD), Queue[Frame](WRITE_BEHIND)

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
        with closing(sink):
            for frame in iter(clean.get, None):
                sink.write(frame)
                on_written(frame)
            sink.finish()

    run_stages([read, denoise, write], [noisy, clean])


def run_stages(
    stages: list[Callable[[], None]],
    queues: list[Queue[Any]],
    on_tick: Callable[[], None] = lambda: None,
) -> None:
    """Run each stage on a thread, until all have ended or one has failed.

    `on_tick` is called on the caller's thread, about ten times a second. It may raise to give up.
    """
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
        deadline = time.perf_counter() + GRACE_SECONDS
        for thread in filter(threading.Thread.is_alive, threads):
            thread.join(max(0, deadline - time.perf_counter()))
    if errors:
        raise errors[0]
