"""The engine, which schedules each frame's forward pass, backward pass and finishing."""

from collections import deque
from collections.abc import Iterator
from functools import partial
from typing import Self

from vdenoise.compute.planes import ComputeContext
from vdenoise.engine.backward import smooth
from vdenoise.engine.channels import ChannelLayout
from vdenoise.engine.finishing import Finisher
from vdenoise.engine.forward import Begun, ForwardPass
from vdenoise.engine.frame_state import FrameState
from vdenoise.engine.presets import PRESET_CONFIGS
from vdenoise.engine.state import EngineState, ForwardState
from vdenoise.frame import NO_CONTROLS, Controls, Frame
from vdenoise.settings import Schedule, Settings

MIN_THREADED_PIXELS = 100_000
"""On a smaller frame, threads lose more in waiting for the GIL than they gain."""


class Engine:
    """The default method as a `FrameFilter`, for a stream of frames of one size and format.

    Each frame goes through three stages:

    1. `forward.py` averages it with earlier frames.
    2. `backward.py` averages it with later frames, in presets that have look-ahead.
    3. `finishing.py` thresholds it across scales, and makes the output frame.

    Frames keep their format, times and alpha. The result depends neither on the `schedule` nor on
    the threads. Context frames, a segment's preroll and look-ahead, come before or after the others
    and are not output.

    Args:
        state: The result of another engine's `state()`, which this engine takes over to continue
            bit for bit. It is ignored unless the first frame's position is past a reset.
    """

    def __init__(
        self, settings: Settings, schedule: Schedule = "immediate", state: EngineState | None = None
    ) -> None:
        self._settings, threads = settings, settings.thread_count
        if PRESET_CONFIGS[settings.preset].look_ahead:
            schedule = "overlapped"
        elif schedule == "deferred":  # the caller's two threads count among the settings'
            schedule = "deferred" if threads > 1 else "immediate"
            threads = max(threads - 1, 1)
        self._schedule, self._compute = schedule, ComputeContext(threads)
        self._initial_state = state
        self._stream: _Stream | None = None
        self._output_stream: _Stream | None = None  # the last with a frame that was not context
        self._shape: tuple[int, ...] = ()

    def push(self, frame: Frame, controls: Controls = NO_CONTROLS) -> Iterator[Frame]:
        """Take the next frame, and return at most one whose look-ahead is complete."""
        stream = self._stream = self._stream or self._start(frame, controls)
        stream.layout.check(frame)
        if not controls.is_context:
            self._output_stream = stream
        if self._schedule == "overlapped":
            return iter(stream.begin_beside_earlier(frame, controls))
        stream.run_forward(frame, controls)
        ready = stream.finish(most=1)
        return ready if self._schedule == "deferred" else iter(list(ready))

    def flush(self) -> Iterator[Frame]:
        """End the stream, and return the frames still held. Another stream may follow."""
        stream, self._stream = self._stream, None
        if not stream:
            return iter(())
        stream.complete()
        stream.run_backward(len(stream.waiting), is_last=True)
        return stream.finish(most=len(stream.ready))

    def state(self) -> EngineState | None:
        """After a flush, the state at the last frame that was not context, if there was one."""
        return self._output_stream.state() if self._output_stream else None

    def close(self) -> None:
        """Stop the worker threads, and free the spare memory."""
        self._compute.workers.close()
        self._compute.spare.clear()

    def _start(self, first: Frame, controls: Controls) -> "_Stream":
        if self._shape != (shape := first.planes[0].shape):
            self._compute.spare.clear()
            self._shape = shape
        is_serial = self._settings.threads is None and first.planes[0].size < MIN_THREADED_PIXELS
        stream = _Stream(self._settings, first, ComputeContext() if is_serial else self._compute)
        state, self._initial_state = self._initial_state, None
        if state and controls.positions and controls.positions[0].frames_since_reset:
            stream.restore(state, first, controls)
        return stream

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *details: object) -> None:
        self.close()


class _Stream:
    """The frames in the engine between a first frame and a flush, and the passes that they take."""

    def __init__(self, settings: Settings, first: Frame, compute: ComputeContext) -> None:
        self._config, self._workers = PRESET_CONFIGS[settings.preset], compute.workers
        self.layout = ChannelLayout(first, compute, allows_float16=True)
        self._forward = ForwardPass(settings, self.layout)
        self._begun: Begun | None = None
        self.waiting: list[FrameState] = []  # for the backward pass
        self.ready: deque[FrameState] = deque()  # to be finished
        self._finisher = Finisher(settings, self.layout)
        self._was_context = True
        self._before_look_ahead: ForwardState | None = None

    def run_forward(self, frame: Frame, controls: Controls) -> None:
        """Run the whole forward pass on one more frame."""
        self._note_context(controls)
        self._begun = self._forward.begin(frame, controls)
        self.complete()

    def begin_beside_earlier(self, frame: Frame, controls: Controls) -> list[Frame]:
        """Begin a frame, while other threads complete the last and finish one that is ready.

        With `live` those are nearly equal parts, so that two threads seldom have to share a plane.
        """

        def follow_up() -> list[Frame]:
            self.complete()
            return list(self.finish(most=1))

        self._note_context(controls)
        begin = partial(self._forward.begin, frame, controls)
        self._begun, finished = self._workers.both(begin, follow_up)
        return finished

    def _note_context(self, controls: Controls) -> None:
        if controls.is_context and not self._was_context:
            self.complete()
            self._before_look_ahead = self._forward.state()
        self._was_context = controls.is_context

    def complete(self) -> None:
        """Complete the frame that was begun, if any. It then waits for the backward pass."""
        begun, self._begun = self._begun, None
        if not begun:
            return
        current, revised = self._forward.complete(begun), begun.revised
        for index, old in enumerate(self.waiting):
            if revised and not old.is_repeat and old.frame is revised.frame:
                self.waiting[index] = revised
        if self.waiting and not self.waiting[-1].is_repeat:  # the motion search is done with it
            self.waiting[-1].channels[0].estimate.plane.forget_half()
        self.waiting.append(current)
        self._run_backward_if_due(begun.frames_since_reset)

    def _run_backward_if_due(self, frames_since_reset: int) -> None:
        """The backward pass runs once a chunk. Chunks count from the reset, even in a segment."""
        if self.waiting[0].controls.is_context:  # preroll needs no backward pass
            self.run_backward(_first_needed(self.waiting, is_last=False))
        chunk, look_ahead = self._config.chunk, self._config.look_ahead
        if (frames_since_reset + 1 - look_ahead) % chunk == 0 and len(self.waiting) > look_ahead:
            self.run_backward(len(self.waiting) - look_ahead)

    def run_backward(self, count: int, is_last: bool = False) -> None:
        """Run the backward pass, after which the first `count` waiting frames are ready."""
        if self._config.look_ahead:
            _mark_lone_frames(self.waiting, count)
        first = _first_needed(self.waiting, is_last)
        if first < count:
            frames = self.waiting[first:]
            del self.waiting[first:]  # so that each frame is freed as its result replaces it
            smooth(frames, count - first, self._config.search)
            self.waiting += frames
        self.ready.extend(self.waiting[:count])
        del self.waiting[:count]

    def finish(self, most: int) -> Iterator[Frame]:
        """Return up to `most` of the frames that are ready now. Each is finished as it is taken."""
        due = deque(self.ready.popleft() for _ in range(min(most, len(self.ready))))
        return filter(None, (self._finisher.finish(due.popleft()) for _ in range(len(due))))

    def state(self) -> EngineState | None:
        """The state after the last frame that was not context, or None if all were."""
        if not (finishing := self._finisher.state()):
            return None
        return EngineState(self._before_look_ahead or self._forward.state(), finishing)

    def restore(self, state: EngineState, first: Frame, controls: Controls) -> None:
        """Continue the stream that ended just before the `first` frame."""
        self._forward.restore(state.forward, first, controls)
        self._finisher.restore(state.finishing)


def _mark_lone_frames(frames: list[FrameState], count: int) -> None:
    """Of the first `count` frames, mark those whose scene has no other, repeats aside."""
    is_last_of_scene = True
    for index in reversed(range(len(frames))):
        if not (frame := frames[index]).is_repeat:
            if index < count and frame.starts_scene and is_last_of_scene:
                frames[index] = frame.alone()
            is_last_of_scene = frame.starts_scene


def _first_needed(frames: list[FrameState], is_last: bool) -> int:
    """The index of the first frame whose picture may be output, by itself or by a later repeat."""
    first, is_needed = len(frames), not is_last
    for index in reversed(range(len(frames))):
        is_needed |= not frames[index].controls.is_context
        if is_needed and not frames[index].is_repeat:
            first, is_needed = index, False
    return first
