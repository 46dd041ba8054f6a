"""The pipeline's sink for a live run."""

from collections.abc import Callable
from contextlib import ExitStack

from vdenoise.frame import Frame
from vdenoise.live.outputs.recording import Recording
from vdenoise.live.outputs.virtual import VirtualCamera
from vdenoise.media.base import VideoInfo, Warn


class Fanout:
    """Writes each frame to every output: to the virtual camera first, since someone is watching."""

    def __init__(self, recording: Recording | None, virtual: VirtualCamera | None) -> None:
        self._recording, self._virtual = recording, virtual
        self._sinks = [sink for sink in (virtual, recording) if sink]
        self.has_pipe = bool(recording and recording.is_pipe)

    def open(self, info: VideoInfo, warn: Warn, notify: Callable[[str], None]) -> None:
        if self._virtual:
            notify(f"Virtual camera: {self._virtual.open(info)}")
        if self._recording:
            self._recording.open(info, warn, notify)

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
