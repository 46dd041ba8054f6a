"""Everything that takes a live run's frames, as the pipeline's one sink."""

from collections.abc import Callable
from contextlib import ExitStack

from vdenoise.frame import Frame
from vdenoise.live.outputs.recording import Recording
from vdenoise.live.outputs.virtual import VirtualCamera
from vdenoise.media.base import VideoInfo, Warn


class Fanout:
    """The virtual camera is served first, because someone is watching it."""

    def __init__(self, recording: Recording | None, virtual: VirtualCamera | None) -> None:
        self._recording, self._virtual = recording, virtual
        self._sinks = [sink for sink in (virtual, recording) if sink]
        self.has_pipe = bool(recording and recording.is_pipe)

    def open(self, info: VideoInfo, warn: Warn, say: Callable[[str], None]) -> None:
        if self._virtual:
            say(f"Virtual camera: {self._virtual.open(info)}")
        if self._recording:
            self._recording.open(info, warn, say)

    def write(self, frame: Frame) -> None:
        for sink in self._sinks:
            sink.write(frame)

    def finish(self) -> None:
        for sink in self._sinks:
            sink.finish()

    def close(self) -> None:
        with ExitStack() as stack:
            for sink in self._sinks:
                stack.callback(sink.close)
