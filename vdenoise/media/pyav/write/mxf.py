"""Write MXF, which has no timestamps: each frame and its share of the sound just follow the last.

FFmpeg's muxer takes that for granted. Sound that starts late would slip, and the frames after the
end of the shortest track would be dropped without a word.
"""

from fractions import Fraction
from typing import Any

import av
from av.audio import AudioStream
from av.container import OutputContainer

from vdenoise.errors import UsageError
from vdenoise.media.pyav.versions import fraction
from vdenoise.media.pyav.write.containers import MXF_SAMPLE_RATE
from vdenoise.media.pyav.write.tracks import pcm_packet, pcm_sample_bytes

_RATES = [Fraction(rate) for rate in (24, 25, 30, 48, 50, 60, 72, 75, 90, 96, 100, 120)]
_RATES += [Fraction(1000 * rate, 1001) for rate in (24, 30, 48, 60, 96, 120)]
_SAME_RATE = 2e-4  # relative; 29.97 is 30000/1001, and 30 is not
_JITTER = MXF_SAMPLE_RATE // 100  # samples by which timestamps may stray without meaning a gap
_LONGEST_WAIT = 5 * MXF_SAMPLE_RATE  # for late sound, while the muxer holds the frames in memory


def mxf_rate(rate: Fraction) -> Fraction:
    """MXF's own form of a frame rate."""
    nearest = min(_RATES, key=lambda each: abs(each - rate))
    if abs(nearest / rate - 1) > _SAME_RATE:
        raise UsageError(
            f"MXF cannot hold {float(rate):.5g} frames a second, only such rates as "
            "23.976, 24, 25, 29.97, 30, 50, 59.94 and 60; write .mov"
        )
    return nearest


class MxfTimeline:
    """Muxes tracks that all begin at the first frame, have no gaps, and end at the last.

    Silence fills a gap in the sound, and the frame before it a gap in the picture.
    """

    def __init__(self, output: OutputContainer) -> None:
        self._output = output
        self._early: list[av.Packet[Any]] = []  # sound that came before the first frame
        self._samples: dict[int, int] = {}  # so far, by track
        self._first_pts: int | None = None
        self._last_frame, self._frames = b"", 0

    def mux(self, packet: "av.Packet[Any]") -> None:
        if packet.stream_index == 0:
            self._add_frame(packet)
        elif self._first_pts is None:
            self._early.append(packet)
        else:
            self._add_sound(packet)

    def finish(self) -> None:
        self._fill_all(-_JITTER)  # the muxer drops what is too much

    @property
    def _step(self) -> Fraction:
        return fraction(self._output.streams.video[0].codec_context.time_base) or Fraction(1)

    def _add_frame(self, packet: "av.Packet[Any]") -> None:
        if self._first_pts is None:
            self._first_pts = packet.pts or 0
        packet.pts, packet.dts = (
            (each or 0) - self._first_pts for each in (packet.pts, packet.dts)
        )
        if self._output.streams.video[0].codec_context.codec.intra_only:
            for pts in range(self._frames, packet.pts or 0):
                repeat: av.Packet[Any] = av.Packet(self._last_frame)
                repeat.stream, repeat.time_base = packet.stream, packet.time_base
                repeat.pts, repeat.dts, repeat.duration, repeat.is_keyframe = pts, pts, 1, True
                self._write_frame(repeat)
            self._last_frame = bytes(packet)
        self._write_frame(packet)
        while self._early:
            self._add_sound(self._early.pop(0))

    def _write_frame(self, packet: "av.Packet[Any]") -> None:
        self._output.mux(packet)
        self._frames += 1
        self._fill_all(_LONGEST_WAIT)

    def _add_sound(self, packet: "av.Packet[Any]") -> None:
        stream = self._output.streams[packet.stream_index]
        assert isinstance(stream, AudioStream)
        seconds = (packet.pts or 0) * packet.time_base - (self._first_pts or 0) * self._step
        position, data = round(seconds * MXF_SAMPLE_RATE), bytes(packet)
        done = self._samples.get(stream.index, 0)
        if not done or abs(position - done) > _JITTER:
            self._fill(stream, position)
            data = data[max(done - position, 0) * pcm_sample_bytes(stream) :]
        self._write_sound(stream, data)

    def _fill_all(self, behind: int) -> None:
        for stream in self._output.streams.audio:
            self._fill(stream, round(self._frames * self._step * MXF_SAMPLE_RATE) - behind)

    def _fill(self, stream: AudioStream, end: int) -> None:
        while (missing := end - self._samples.get(stream.index, 0)) > 0:
            self._write_sound(
                stream, bytes(min(missing, MXF_SAMPLE_RATE) * pcm_sample_bytes(stream))
            )

    def _write_sound(self, stream: AudioStream, data: bytes) -> None:
        if data:
            done = self._samples.get(stream.index, 0)
            self._samples[stream.index] = done + len(data) // pcm_sample_bytes(stream)
            self._output.mux(pcm_packet(stream, data, done))
