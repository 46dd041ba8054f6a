"""Run a source, a filter and a sink at the same time, behind bounded queues."""

import threading
import time
from collections.abc import Callable, Iterator
from contextlib import closing
from dataclasses import dataclass
from typing import Any

from vdenoise.compute.queues import DroppingQueue, Queue, Stopped
from vdenoise.filters.base import FrameFilter
from vdenoise.frame import Frame
from vdenoise.media.base import FrameStream, Sink

READ_AHEAD = 4
"""Frames waiting for the filter: enough to hide a slow key frame."""

WRITE_BEHIND = 16
"""Frames waiting for the sink: more, so that it has work during a backward pass."""

GRACE_SECONDS = 1.0
"""How long a stopped run waits for a stage that is inside a call, such as a read on a silent pipe.

After that the stage is left to close its own resource when the call returns.
"""

_SIGNAL_CHECK_SECONDS = 0.1

_Pushed = tuple[Iterator[Frame], float]
"""What the filter returned for a frame, and when that frame was read."""


@dataclass(frozen=True)
class RealTime:
    """The policy for a camera, which cannot wait.

    The queues drop their oldest frames, and a fourth thread finishes each frame while the filter
    begins the next.

    Attributes:
        on_dropped: Called for each frame that is lost, on any stage's thread.
        on_denoised: Called with each frame from the filter, and the seconds since it was read.
        on_tick: Called on the caller's thread, about ten times a second. It may raise to give up.
    """

    on_dropped: Callable[[], None]
    on_denoised: Callable[[Frame, float], None]
    on_tick: Callable[[], None]


def run(
    source: FrameStream,
    frame_filter: FrameFilter,
    sink: Sink,
    on_written: Callable[[Frame], None] = lambda frame: None,
    real_time: RealTime | None = None,
) -> None:
    """Pass the frames of `source` through `frame_filter` to `sink`, and close all three.

        file:    read -> [noisy] -> denoise -> [clean] -> write
        camera:  read -> [noisy] -> begin -> [begun] -> denoise -> [clean] -> write

    For a camera, `begin` runs the forward pass, and `denoise` only finishes the frame.

    Each stage has a thread of its own, with a [queue] to the next, so the caller's thread is always
    free to take a KeyboardInterrupt. That, or the first error in any stage, stops all stages and is
    raised here; the sink is then closed without being finished. `on_written` is called on the
    sink's thread.
    """
    noisy, clean = (
        DroppingQueue[Frame](size, real_time.on_dropped) if real_time else Queue[Frame](size)
        for size in (READ_AHEAD, WRITE_BEHIND)
    )
    begun = Queue[_Pushed](1)  # in real time only: frames that are pushed, but not yet finished

    def read() -> None:
        with closing(source):
            for frame in source.frames():
                noisy.put(frame)
            noisy.put(None)

    def push_all() -> Iterator[_Pushed]:
        for frame in iter(noisy.get, None):
            yield frame_filter.push(frame), noisy.enqueued_at
        yield frame_filter.flush(), noisy.enqueued_at

    def begin() -> None:
        for pushed in push_all():
            begun.put(pushed)
            # Leave the next frame in `noisy` until there is room: there it can still be dropped.
            begun.wait_for_room()
        begun.put(None)

    def denoise() -> None:
        pushed = iter(begun.get, None) if real_time else push_all()
        with closing(frame_filter):
            for results, read_at in pushed:
                for frame in results:
                    clean.put(frame)
                    if real_time:
                        real_time.on_denoised(frame, time.perf_counter() - read_at)
            clean.put(None)

    def write() -> None:
        with closing(sink):
            for frame in iter(clean.get, None):
                sink.write(frame)
                on_written(frame)
            sink.finish()

    if real_time:
        run_stages([read, begin, denoise, write], [noisy, begun, clean], real_time.on_tick)
    else:
        run_stages([read, denoise, write], [noisy, clean])


def run_stages(
    stages: list[Callable[[], None]],
    queues: list[Queue[Any]],
    on_tick: Callable[[], None] = lambda: None,
) -> None:
    """Run each stage on a thread, until all have ended or one has failed."""
    errors: list[BaseException] = []
    ended = threading.Semaphore(0)

    def guard(stage: Callable[[], None]) -> None:
        try:
            stage()
        except Stopped:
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
