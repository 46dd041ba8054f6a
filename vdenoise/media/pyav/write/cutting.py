"""Cut a track that is carried over down to the span of the denoised video."""

from collections.abc import Iterable, Iterator
from fractions import Fraction
from typing import Any

import av
from av.audio import AudioStream
from av.stream import Stream

from vdenoise.media.base import Span
from vdenoise.media.pyav.clock import Clock
from vdenoise.media.pyav.versions import fraction
from vdenoise.media.pyav.write.tracks import (
    PRIMING_SECONDS,
    Track,
    is_pcm,
    pcm_packet,
    pcm_sample_bytes,
)


class CutTrack:
    """Passes on the packets in a span, moved so that it begins at time 0.

    PCM is cut to the sample, and a subtitle's time to the span. Other packets cannot be split.

    Args:
        hides_preroll: What lies before time 0 will not be heard or seen, so the packets that a
            decoder needs first are passed on too. Otherwise, the track begins with the first
            packet in the span that can be decoded.
    """

    def __init__(self, track: Track, source: Stream, span: Span, hides_preroll: bool) -> None:
        self.stream = track.stream
        self._track, self._source, self._span = track, source, span
        self._hides_preroll = hides_preroll
        self._tick = fraction(source.time_base) or Fraction(1)
        self._start = round(span.start_time / self._tick)
        self._length = round(span.seconds / self._tick) if span.seconds else None
        self._clock = Clock(self._tick)
        self._preroll: list[av.Packet[Any]] | None = []  # None once the track has begun

    def convert(self, packet: "av.Packet[Any]") -> "Iterable[av.Packet[Any]]":
        for part in self._cut(packet) if packet.size else [packet]:
            yield from self._track.convert(part)

    def _cut(self, packet: "av.Packet[Any]") -> "Iterable[av.Packet[Any]]":
        source = self._source
        if source.type == "subtitle":
            return self._cut_subtitle(packet)
        delay = 0 if packet.pts is None or packet.dts is None else packet.pts - packet.dts
        stamp = self._clock.place(
            packet.pts if packet.dts is None else packet.dts, packet.duration or 0
        )
        if isinstance(source, AudioStream) and is_pcm(source):
            return self._cut_samples(packet, source, stamp * self._tick)
        packet.dts, packet.pts = stamp - self._start, stamp - self._start + delay
        if self._length is not None:
            if packet.dts >= self._length:
                return []
            packet.duration = min(packet.duration or 0, self._length - packet.dts)
        return self._with_preroll(packet)

    def _cut_subtitle(self, packet: "av.Packet[Any]") -> "Iterator[av.Packet[Any]]":
        start = (packet.pts or 0) - self._start
        end = start + (packet.duration or 0)
        if (start >= 0 or end > 0) and (self._length is None or start < self._length):
            packet.pts = packet.dts = max(start, 0)
            packet.duration = min(end, self._length or end) - max(start, 0)
            yield packet

    def _cut_samples(
        self, packet: "av.Packet[Any]", source: AudioStream, time: Fraction
    ) -> "Iterator[av.Packet[Any]]":
        rate, size = source.codec_context.rate, pcm_sample_bytes(source)
        first = round((time - self._span.start_time) * rate)
        kept = range(packet.size // size)[max(-first, 0) :]
        if seconds := self._span.seconds:
            kept = kept[: max(round(seconds * rate) - first - kept.start, 0)]
        if kept:
            data = bytes(packet)[kept.start * size : kept.stop * size]
            yield pcm_packet(source, data, first + kept.start)

    def _with_preroll(self, packet: "av.Packet[Any]") -> "list[av.Packet[Any]]":
        if self._preroll is None:
            return [packet]
        is_video, pts = self._source.type == "video", packet.pts or 0
        if is_video and packet.is_keyframe and (pts <= 0 or not self._preroll):
            self._preroll = [packet]
        elif self._preroll or not is_video:
            self._preroll.append(packet)
        is_needed = is_video or (pts + (packet.duration or 0)) * self._tick > -PRIMING_SECONDS
        if not is_needed or (pts < 0 and not self._hides_preroll):
            self._preroll = []
        if pts < 0 or not self._preroll:
            return []
        ready, self._preroll = self._preroll, None
        return ready
