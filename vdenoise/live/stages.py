"""The pipeline for a camera, which drops the oldest frames instead of making it wait."""

import time
from collections import deque
from collections.abc import Callable
from contextlib import closing
from dataclasses import replace
from typing import Protocol

from vdenoise.frame import Frame
from vdenoise.live.haste import Haste
from vdenoise.media.base import Sink, Source
from vdenoise.pipeline import READ_AHEAD, WRITE_BEHIND, Queue, run_stages

STALE_SECONDS = 0.05
"""How long a frame may wait in a queue once a newer one is there.

Long enough to ride out one slow frame, and short enough to leave half of 100 ms for the work.
"""


class TwoStepFilter(Protocol):
    """Gives a frame for each frame. What `begin` returns finishes it, beside the next `begin`."""

    def begin(self, frame: Frame) -> Callable[[], Frame]: ...

    def close(self) -> None: ...


class _DroppingQueue(Queue[Frame]):
    """Never makes its writer wait, and never gives its reader a stale frame if it has a newer.

    Attributes:
        entered: When the frame that was last taken had been put in.
    """

    def __init__(self, capacity: int, on_dropped: Callable[[], None]) -> None:
        super().__init__(capacity + 1)  # so that the end of the stream costs no frame
        self._on_dropped = on_dropped
        self._times: deque[float] = deque()
        self.entered = 0.0

    def put(self, item: Frame | None) -> None:
        with self._changed:
            if item and len(self._items) == self._capacity - 1:
                self._drop()
            super().put(item)
            self._times.append(time.perf_counter())

    def get(self) -> Frame | None:
        with self._changed:
            stale = time.perf_counter() - STALE_SECONDS
            while len(self._items) > 1 and self._items[1] and self._times[0] < stale:
                self._drop()
            frame = super().get()
            self.entered = self._times.popleft()
            return frame

    def _drop(self) -> None:
        self._items.popleft()
        self._times.popleft()
        self._on_dropped()


def run(
    source: Source,
    frame_filter: TwoStepFilter,
    sink: Sink,
    on_written: Callable[[Frame], None],
    on_dropped: Callable[[], None],
    on_tick: Callable[[], None],
) -> None:
    """As `pipeline.run`, but each of the filter's steps has a thread.

    `on_dropped` is called on any stage's thread. `on_tick` is that of `pipeline.run_stages`.
    """
    noisy, clean = (_DroppingQueue(size, on_dropped) for size in (READ_AHEAD, WRITE_BEHIND))
    begun, haste = Queue[tuple[Callable[[], Frame], float]](1), Haste()

    def read() -> None:
        with closing(source):
            for frame in source.frames():
                noisy.put(frame)
            noisy.put(None)

    def begin() -> None:
        for frame in iter(noisy.get, None):
            begun.put((frame_filter.begin(replace(frame, haste=haste.level)), noisy.entered))
            begun.wait_for_room()  # a frame that waits where it can be dropped adds no delay
        begun.put(None)

    def finish() -> None:
        with closing(frame_filter):
            for step, entered in iter(begun.get, None):
                clean.put(frame := step())
                haste.note(frame, time.perf_counter() - entered)
            clean.put(None)

    def write() -> None:
        with closing(sink):
            for frame in iter(clean.get, None):
                sink.write(frame)
                on_written(frame)
            sink.finish()

    run_stages([read, begin, finish, write], [noisy, begun, clean], on_tick)
