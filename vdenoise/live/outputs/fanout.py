"""The pipeline's sink for a live run."""

from collections.abc import Callable, Sequence
from contextlib import ExitStack
from fractions import Fraction

from vdenoise.frame import Frame
from vdenoise.live import pictures
from vdenoise.live.capture.camera import Camera
from vdenoise.live.outputs.encoder import SharedEncoder
from vdenoise.live.outputs.recording import Recording
from vdenoise.live.outputs.restream import Restream
from vdenoise.live.outputs.virtual import VirtualCamera
from vdenoise.media.base import DEFAULT_RATE, VideoInfo, Warn
from vdenoise.settings import Encoding

_TRIAL = pictures.standard_info((64, 64), DEFAULT_RATE)


class Fanout:
    """Encodes each frame once, and writes it to every output: first where someone is watching.

    The encoding is checked at once, and no output is touched until there is a frame.

    Attributes:
        is_encoded: Some output is neither Y4M nor a virtual camera.
    """

    def __init__(
        self,
        recordings: Sequence[Recording],
        restreams: Sequence[Restream],
        virtual: VirtualCamera | None,
        encoding: Encoding,
    ) -> None:
        self._recordings, self._restreams, self._virtual = recordings, restreams, virtual
        self._encoding = encoding
        self._containers = [each.container for each in restreams]
        self._containers += [each.container for each in recordings if each.container]
        self._encoder: SharedEncoder | None = None
        self.has_pipe = any(each.is_pipe for each in recordings)
        self.is_encoded = bool(self._containers)
        if self.is_encoded:
            self._open_encoder(_TRIAL, 0, lambda text: None).close()

    def open(self, camera: Camera, warn: Warn, notify: Callable[[str], None]) -> None:
        """Get ready for a stream. Nothing is overwritten for one that cannot be encoded."""
        self._camera, info = camera, camera.info
        if self._virtual:
            notify(f"Virtual camera: {self._virtual.open(info)}")
        if self.is_encoded:
            self._encoder = self._open_encoder(info, camera.channels, warn)
            for restream in self._restreams:
                restream.open(self._encoder.tracks, notify)
        for recording in self._recordings:
            recording.open(info, self._encoder, notify)

    def write(self, frame: Frame) -> None:
        if self._virtual:
            self._virtual.write(frame)
        time, arrival, packets = frame.time or Fraction(0), self._camera.arrival(frame), []
        if self._encoder:
            needs_key = any(each.begins_file(time) for each in self._recordings)
            coded = self._encoder.encode(frame, arrival, self._camera.take_sound, needs_key)
            packets = coded.packets
            for restream in self._restreams:
                restream.write(coded)
        for recording in self._recordings:
            recording.write(frame, packets, arrival)

    def tend(self) -> None:
        """Do what must not hold up a frame. Call this on another thread, every so often."""
        for restream in self._restreams:
            restream.kill_if_hung()
        for recording in self._recordings:
            recording.prune()

    def finish(self) -> None:
        packets = self._encoder.finish(self._camera.take_sound) if self._encoder else []
        for recording in self._recordings:
            recording.finish(packets)

    def close(self) -> None:
        with ExitStack() as stack:
            for part in (self._encoder, *self._restreams, self._virtual, *self._recordings):
                if part:
                    stack.callback(part.close)

    def _open_encoder(self, info: VideoInfo, channels: int, warn: Warn) -> SharedEncoder:
        is_streamed = bool(self._restreams)
        encoder = SharedEncoder(info, self._encoding, self._containers, is_streamed, channels, warn)
        for recording in self._recordings:
            recording.try_header(encoder)
        return encoder
