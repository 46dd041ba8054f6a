"""The engine: frames in, denoised frames out."""

from collections import deque
from collections.abc import Iterable, Iterator
from contextlib import closing
from functools import partial
from operator import attrgetter
from typing import Self

from vdenoise.compute.planes import ComputeContext
from vdenoise.engine.backward import smooth
from vdenoise.engine.channels import Channels
from vdenoise.engine.findings import describe_noise
from vdenoise.engine.finishing import Finisher
from vdenoise.engine.forward import ForwardPass
from vdenoise.engine.frame_state import FrameState
from vdenoise.engine.presets import PRESET_CONFIGS
from vdenoise.engine.state import EngineState, ForwardState
from vdenoise.errors import UsageError
from vdenoise.frame import NO_CONTROLS, Controls, Frame, PlaneNoise
from vdenoise.settings import Schedule, Settings

SHARED_FROM = 100_000
"""Pixels. Over a smaller frame, threads lose more in waiting for the GIL than they gain."""


class _Stream:
    """The state between a first frame and a flush."""

    def __init__(self, settings: Settings, first: Frame, compute: ComputeContext) -> None:
        self.workers, self.channels = compute.workers, Channels(first, compute)
        self.forward = ForwardPass(settings, self.channels)
        self.waiting: list[FrameState] = []  # for the backward pass
        self.ready: deque[FrameState] = deque()  # to be finished
        self._finisher = Finisher(settings, self.channels)
        self._search = PRESET_CONFIGS[settings.preset].search
        self._was_context = True
        self._past: ForwardState | None = None  # as it was before a look-ahead of context

    def recall(self, memory: EngineState, first: Frame, controls: Controls) -> None:
        """Go on from the stream that ended just before the `first` frame."""
        self.forward.recall(memory.past, first, controls)
        self._finisher.recall(memory.lessons)

    def remember(self) -> EngineState | None:
        """At the end: what was known at the last frame that was not context, if there was one."""
        lessons = self._finisher.remember()
        return EngineState(self._past or self.forward.remember(), lessons) if lessons else None

    def begin(self, frame: Frame, controls: Controls) -> None:
        """Run the forward pass on one more frame."""
        if controls.is_context and not self._was_context:
            self._past = self.forward.remember()
        self._was_context = controls.is_context
        shot, revised = self.forward.advance(frame, controls)
        for index, old in enumerate(self.waiting):
            if revised and old.layers and old.frame is revised.frame:
                self.waiting[index] = revised
        self.waiting.append(shot)

    def look_back(self, count: int, is_last: bool = False) -> None:
        """Run the backward pass, after which the first `count` waiting shots are ready."""
        first = _first_shown(self.waiting, is_last)
        if first < count:
            shots = self.waiting[first:]
            del self.waiting[first:]  # so that each shot is freed as its result replaces it
            smooth(shots, count - first, self._search)
            self.waiting += shots
        self.ready.extend(self.waiting[:count])
        del self.waiting[:count]

    def finish(self, most: int) -> Iterator[Frame]:
        """Up to so many of the frames that are ready now. Each is finished as it is taken."""
        due = deque(self.ready.popleft() for _ in range(min(most, len(self.ready))))
        return filter(None, (self._finisher.finish(due.popleft()) for _ in range(len(due))))


def _first_shown(shots: list[FrameState], is_last: bool) -> int:
    """The first shot whose picture may come out: as itself, or as a later frame that repeats it."""
    first, is_wanted = len(shots), not is_last
    for index in reversed(range(len(shots))):
        is_wanted |= not shots[index].controls.is_context
        if is_wanted and shots[index].layers:
            first, is_wanted = index, False
    return first


class Engine:
    """The default method as a `FrameFilter`, for a stream of frames of one size and format.

    Frames keep their format, times and alpha. Each takes two steps: the forward pass, and, after
    any backward pass, finishing. The result depends neither on the `schedule` nor on the threads.

    Context comes before or after the other frames, and gets the forward pass alone.

    Args:
        state: What another engine's `state` gave. This one takes it over, and goes on exactly as
            that would have, unless the first frame's controls say that the stream starts there.
    """

    def __init__(
        self, settings: Settings, schedule: Schedule = "prompt", state: EngineState | None = None
    ) -> None:
        self._settings, self._config = settings, PRESET_CONFIGS[settings.preset]
        threads = settings.thread_count
        if self._config.look_ahead:
            schedule = "overlapped"
        elif schedule == "deferred":  # the caller's two threads count among the settings'
            schedule, threads = "deferred" if threads > 1 else "prompt", max(threads - 1, 1)
        self._schedule, self._compute = schedule, ComputeContext(threads)
        self._initial_state = state
        self._stream: _Stream | None = None
        self._ended: _Stream | None = None  # the last to have had a frame that was not context
        self._shape: tuple[int, ...] = ()

    def push(self, frame: Frame, controls: Controls = NO_CONTROLS) -> Iterator[Frame]:
        """Take the next frame, and return one that has seen enough of its future, if any has."""
        stream = self._stream = self._stream or self._start(frame, controls)
        stream.channels.check(frame)
        if not controls.is_context:
            self._ended = stream
        if self._schedule == "overlapped":
            begin, earlier = partial(stream.begin, frame, controls), stream.finish(1)
            _, finished = stream.workers.both(begin, lambda: list(earlier))
            self._look_back_if_due(stream)
            return iter(finished)
        stream.begin(frame, controls)
        self._look_back_if_due(stream)
        return stream.finish(1) if self._schedule == "deferred" else iter(list(stream.finish(1)))

    def flush(self) -> Iterator[Frame]:
        """End the stream, and return the frames still held. Another stream may follow."""
        stream, self._stream = self._stream, None
        if not stream:
            return iter(())
        stream.look_back(len(stream.waiting), is_last=True)
        return stream.finish(len(stream.ready))

    def state(self) -> EngineState | None:
        """After a flush: what was known at the last frame that was not context, if any was."""
        return self._ended.remember() if self._ended else None

    def close(self) -> None:
        """Stop the worker threads, and free the spare memory."""
        self._compute.workers.close()
        self._compute.spare.clear()

    def _start(self, first: Frame, controls: Controls) -> _Stream:
        if self._shape != (shape := first.planes[0].shape):
            self._compute.spare.clear()
            self._shape = shape
        is_alone = self._settings.threads is None and first.planes[0].size < SHARED_FROM
        stream = _Stream(self._settings, first, ComputeContext() if is_alone else self._compute)
        state, self._initial_state = self._initial_state, None
        if state and controls.positions and controls.positions[0].frames_since_reset:
            stream.recall(state, first, controls)
        return stream

    def _look_back_if_due(self, stream: _Stream) -> None:
        if stream.waiting[0].controls.is_context:  # which needs no backward pass
            stream.look_back(_first_shown(stream.waiting, is_last=False))
        chunk, look_ahead = self._config.chunk, self._config.look_ahead
        is_due = (stream.forward.frames_since_reset + 1 - look_ahead) % chunk == 0
        if is_due and len(stream.waiting) > look_ahead:
            stream.look_back(len(stream.waiting) - look_ahead)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *details: object) -> None:
        self.close()


def measure_noise(frames: Iterable[Frame]) -> dict[str, PlaneNoise]:
    """Each plane's noise, as the rolling estimate has it at its lower quartile.

    What the motion search misses only ever adds to the estimate, and comes and goes.
    """
    settings = Settings("balanced")
    compute, stream, found = ComputeContext(settings.thread_count), None, []
    with closing(compute.workers):
        for frame in frames:
            stream = stream or _Stream(settings, frame, compute)
            stream.channels.check(frame)
            if layers := stream.forward.advance(frame, NO_CONTROLS)[0].layers:
                found.append(describe_noise(stream.channels, layers))
    if not found:
        raise UsageError("there is no frame to measure")
    settled = found[1:] or found  # a first frame has none to be compared with
    ranked = {n: sorted((each[n] for each in settled), key=attrgetter("sigma")) for n in found[0]}
    return {name: noises[len(noises) // 4] for name, noises in ranked.items()}
