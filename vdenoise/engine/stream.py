"""The engine: frames in, denoised frames out."""

from collections import deque
from collections.abc import Iterable, Iterator
from contextlib import closing
from functools import partial
from operator import attrgetter
from typing import Self

from vdenoise.canvas import Studio
from vdenoise.engine.backward import smooth
from vdenoise.engine.channels import Channels
from vdenoise.engine.findings import describe_noise
from vdenoise.engine.finishing import Finisher
from vdenoise.engine.forward import ForwardPass
from vdenoise.engine.memory import Memory, Past
from vdenoise.engine.presets import EFFORTS
from vdenoise.engine.shot import Shot
from vdenoise.errors import UsageError
from vdenoise.frame import Frame, PlaneNoise
from vdenoise.handover import Handover
from vdenoise.settings import Settings

SHARED_FROM = 100_000
"""Pixels. Over a smaller frame, threads lose more in waiting for the GIL than they gain."""


class _Stream:
    """The state between a first frame and a flush."""

    def __init__(self, settings: Settings, first: Frame, studio: Studio) -> None:
        self.workers, self.channels = studio.workers, Channels(first, studio)
        self.forward = ForwardPass(settings, self.channels)
        self.waiting: list[Shot] = []  # for the backward pass
        self.ready: deque[Shot] = deque()  # to be finished
        self._finisher = Finisher(settings, self.channels)
        self._search = EFFORTS[settings.preset].search
        self._was_context = True
        self._past: Past | None = None  # as it was before a look-ahead of context

    def recall(self, memory: Memory, first: Frame) -> None:
        """Go on from the stream that ended just before the `first` frame."""
        self.forward.recall(memory.past, first)
        self._finisher.recall(memory.lessons)

    def remember(self) -> Memory | None:
        """At the end: what was known at the last frame that was not context, if there was one."""
        lessons = self._finisher.remember()
        return Memory(self._past or self.forward.remember(), lessons) if lessons else None

    def begin(self, frame: Frame) -> None:
        """Run the forward pass on one more frame."""
        if frame.is_context and not self._was_context:
            self._past = self.forward.remember()
        self._was_context = frame.is_context
        shot, revised = self.forward.advance(frame)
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

    def finish_next(self) -> list[Frame]:
        """The next frame, if one is ready."""
        return [self._finisher.finish(self.ready.popleft())] if self.ready else []


def _first_shown(shots: list[Shot], is_last: bool) -> int:
    """The first shot whose picture may come out: as itself, or as a later frame that repeats it."""
    first, is_wanted = len(shots), not is_last
    for index in reversed(range(len(shots))):
        is_wanted |= not shots[index].frame.is_context
        if is_wanted and shots[index].layers:
            first, is_wanted = index, False
    return first


class Engine:
    """Denoises a stream of frames of one size and format.

    `push` and `flush` are lazy: exhaust each before the next call. Frames come out in order, with
    their format, times and alpha as they were. The result does not depend on the number of threads.

    Unless the engine `is_prompt`, a frame is finished while the next one is begun, which keeps the
    threads busier and changes nothing in the picture. Presets with look-ahead always do that.

    Frames that are context come before or after the others. They get the forward pass alone, and
    come out as they went in.
    """

    def __init__(
        self, settings: Settings, *, is_prompt: bool = True, handover: Handover | None = None
    ) -> None:
        self._settings, self._effort = settings, EFFORTS[settings.preset]
        self._handover = handover
        self._is_prompt = is_prompt and not self._effort.look_ahead
        self._studio = Studio(settings.thread_count)
        self._stream: _Stream | None = None

    def push(self, frame: Frame) -> Iterator[Frame]:
        """Take the next frame, and yield one that has seen enough of its future, if any has."""
        stream = self._stream = self._stream or self._start(frame)
        stream.channels.check(frame)
        _, finished = stream.workers.both(partial(stream.begin, frame), stream.finish_next)
        yield from finished
        if stream.waiting[0].frame.is_context:  # which needs no backward pass
            stream.look_back(_first_shown(stream.waiting, is_last=False))
        chunk, look_ahead = self._effort.chunk, self._effort.look_ahead
        is_due = (stream.forward.beat + 1 - look_ahead) % chunk == 0
        if is_due and len(stream.waiting) > look_ahead:
            stream.look_back(len(stream.waiting) - look_ahead)
        if self._is_prompt:
            yield from stream.finish_next()

    def flush(self) -> Iterator[Frame]:
        """End the stream, and yield the frames still held. Another stream may follow."""
        stream, self._stream = self._stream, None
        if stream:
            stream.look_back(len(stream.waiting), is_last=True)
            while stream.ready:
                yield from stream.finish_next()
            if self._handover:
                self._handover.left = stream.remember() or self._handover.left
        self._studio.spare.clear()

    def close(self) -> None:
        """Stop the worker threads."""
        self._studio.workers.close()

    def _start(self, first: Frame) -> _Stream:
        is_alone = self._settings.threads is None and first.planes[0].size < SHARED_FROM
        stream = _Stream(self._settings, first, Studio() if is_alone else self._studio)
        if self._handover and self._handover.given and first.places and first.places[0].beat:
            stream.recall(self._handover.given, first)
        return stream

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *details: object) -> None:
        self.close()


def measure_noise(frames: Iterable[Frame]) -> dict[str, PlaneNoise]:
    """Each plane's noise, as the rolling estimate has it at its lower quartile.

    What the motion search misses only ever adds to the estimate, and comes and goes.
    """
    settings = Settings("balanced")
    studio, stream, found = Studio(settings.thread_count), None, []
    with closing(studio.workers):
        for frame in frames:
            stream = stream or _Stream(settings, frame, studio)
            stream.channels.check(frame)
            if layers := stream.forward.advance(frame)[0].layers:
                found.append(describe_noise(stream.channels, layers))
    if not found:
        raise UsageError("there is no frame to measure")
    settled = found[1:] or found  # a first frame has none to be compared with
    ranked = {n: sorted((each[n] for each in settled), key=attrgetter("sigma")) for n in found[0]}
    return {name: noises[len(noises) // 4] for name, noises in ranked.items()}
