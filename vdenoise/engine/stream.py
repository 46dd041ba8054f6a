"""The engine: frames in, denoised frames out."""

from collections.abc import Iterable, Iterator
from contextlib import closing
from typing import Self

from vdenoise.canvas import Studio
from vdenoise.engine.backward import smooth
from vdenoise.engine.channels import Channels
from vdenoise.engine.findings import describe_noise
from vdenoise.engine.finishing import Finisher
from vdenoise.engine.forward import ForwardPass
from vdenoise.engine.presets import EFFORTS
from vdenoise.engine.shot import Shot
from vdenoise.errors import UsageError
from vdenoise.frame import Frame, PlaneNoise
from vdenoise.settings import Settings


class _Stream:
    """The state between a first frame and a flush."""

    def __init__(self, settings: Settings, first: Frame, studio: Studio) -> None:
        self.channels = Channels(first, studio)
        self.forward = ForwardPass(settings, self.channels)
        self.finisher = Finisher(settings, self.channels)
        self.waiting: list[Shot] = []


class Engine:
    """Denoises a stream of frames of one size and format.

    `push` and `flush` are lazy: exhaust each before the next call. Frames come out in order, with
    their format, times and alpha as they were. The result does not depend on the number of threads.
    """

    def __init__(self, settings: Settings) -> None:
        self._settings, self._effort = settings, EFFORTS[settings.preset]
        self._studio = Studio(settings.thread_count)
        self._stream: _Stream | None = None

    def push(self, frame: Frame) -> Iterator[Frame]:
        """Take the next frame, and yield those that have seen enough of their future."""
        stream = self._stream = self._stream or _Stream(self._settings, frame, self._studio)
        stream.channels.check(frame)
        stream.waiting.append(stream.forward.advance(frame))
        if len(stream.waiting) == self._effort.chunk + self._effort.look_ahead:
            yield from self._release(stream, self._effort.chunk)

    def flush(self) -> Iterator[Frame]:
        """End the stream, and yield the frames still held. Another stream may follow."""
        stream, self._stream = self._stream, None
        if stream:
            yield from self._release(stream, len(stream.waiting))
        self._studio.spare.clear()

    def close(self) -> None:
        """Stop the worker threads."""
        self._studio.workers.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *details: object) -> None:
        self.close()

    def _release(self, stream: _Stream, count: int) -> Iterator[Frame]:
        smooth(stream.waiting, count, self._effort.search)
        for _ in range(count):
            yield stream.finisher.finish(stream.waiting.pop(0))


def measure_noise(frames: Iterable[Frame]) -> dict[str, PlaneNoise]:
    """Each plane's noise, at the frame where the first plane's rolling estimate is median."""
    settings = Settings("live")
    studio, stream, found = Studio(settings.thread_count), None, []
    with closing(studio.workers):
        for frame in frames:
            stream = stream or _Stream(settings, frame, studio)
            stream.channels.check(frame)
            if layers := stream.forward.advance(frame).layers:
                found.append(describe_noise(stream.channels, layers))
    if not found:
        raise UsageError("there is no frame to measure")
    settled = found[1:] or found  # a first frame has none to be compared with
    return sorted(settled, key=lambda planes: next(iter(planes.values())).sigma)[len(settled) // 2]
