"""Carry one audio, subtitle or further video track into the output, copied or converted."""

import re
from collections.abc import Iterable
from fractions import Fraction
from typing import Any, Protocol, cast

import av
from av.audio import AudioStream
from av.container import OutputContainer
from av.stream import Stream
from av.subtitles.stream import SubtitleStream

from vdenoise.media.base import Span
from vdenoise.media.pyav.clock import Clock
from vdenoise.media.pyav.versions import fraction
from vdenoise.media.pyav.write.channels import AudioEncoding, needs_mixing
from vdenoise.media.pyav.write.cues import Cue, OneAtATime

_BITS_PER_CHANNEL = 96_000
"""For converted audio: ample for AAC and Opus, since it is a second generation."""

PRIMING_SECONDS = Fraction(1, 10)
"""Of the sound before a cut, which a decoder needs to get going."""

_PCM = re.compile(r"pcm_(?:[suf](8|16|24|32|64)(?:[lb]e)?|alaw|mulaw)")
_MILLISECOND = Fraction(1, 1000)


class Track(Protocol):
    """Turns the packets of an input track into those of an output track."""

    stream: Stream

    def convert(self, packet: "av.Packet[Any]") -> "Iterable[av.Packet[Any]]":
        """An empty packet marks the end."""


def is_pcm(stream: AudioStream) -> bool:
    """Whether its packets are nothing but interleaved samples."""
    return bool(_PCM.fullmatch(stream.codec_context.name))


def pcm_sample_bytes(stream: AudioStream) -> int:
    """Of one sample in all channels."""
    match = _PCM.fullmatch(stream.codec_context.name)
    return int((match and match[1]) or 8) // 8 * stream.codec_context.channels


def pcm_packet(stream: AudioStream, data: bytes, first_sample: int) -> "av.Packet[Any]":
    packet: av.Packet[Any] = av.Packet(len(data))
    packet.update(data)
    packet.stream, packet.time_base = stream, Fraction(1, stream.codec_context.rate)
    packet.pts = packet.dts = first_sample
    packet.duration, packet.is_keyframe = len(data) // pcm_sample_bytes(stream), True
    return packet


class CopiedTrack:
    """The same packets."""

    def __init__(self, output: OutputContainer, source: Stream, has_edit_list: bool) -> None:
        self.stream = output.add_stream_from_template(source, opaque=True)
        self._clock = Clock(fraction(source.time_base) or _MILLISECOND)
        self._drops_hidden = source.type == "audio" and not has_edit_list

    def convert(self, packet: "av.Packet[Any]") -> "Iterable[av.Packet[Any]]":
        if not packet.size or self._is_hidden(packet):
            return []
        if packet.dts is not None or packet.pts is None:
            delay = 0 if packet.pts is None or packet.dts is None else packet.pts - packet.dts
            packet.dts = self._clock.place(packet.dts, packet.duration or 0)
            packet.pts = packet.dts + max(delay, 0)
        packet.stream = self.stream
        return [packet]

    def _is_hidden(self, packet: "av.Packet[Any]") -> bool:
        """Whether it is sound that an edit list cut off, beyond what the decoder needs."""
        end = ((packet.pts or 0) + (packet.duration or 0)) * packet.time_base
        return self._drops_hidden and packet.is_discard and end < -PRIMING_SECONDS


class ConvertedAudio:
    """The same sound in another codec. For a `span`, only the samples from time 0 to its length."""

    def __init__(
        self,
        output: OutputContainer,
        source: AudioStream,
        encoding: AudioEncoding,
        span: Span | None,
    ) -> None:
        self._source, self._span, encoder = source, span, encoding.encoder
        rates, decoder = av.Codec(encoder, "w").audio_rates, source.codec_context
        rates = [encoding.rate] if encoding.rate else rates
        rate = decoder.rate if not rates or decoder.rate in rates else 48_000
        stream = cast(AudioStream, output.add_stream(encoder, rate, dict(encoding.options)))
        stream.codec_context.layout = encoding.layout
        stream.codec_context.bit_rate = _BITS_PER_CHANNEL * decoder.channels
        stream.time_base = stream.codec_context.time_base = Fraction(1, rate)
        if encoder == "flac" and decoder.format and decoder.format.bits > 16:
            stream.codec_context.format = "s32"
        self.stream: Stream = stream
        self._encoder = stream
        self._clock = Clock(Fraction(1, rate))
        self._resampler: av.AudioResampler | None = None
        self._shape: tuple[object, ...] = ()

    def convert(self, packet: "av.Packet[Any]") -> "Iterable[av.Packet[Any]]":
        encoder = self._encoder.codec_context
        for sound in self._source.decode(packet):
            shape = (sound.format.name, sound.layout.name, sound.rate)
            if self._resampler is None or shape != self._shape:
                layout = encoder.layout if needs_mixing(sound.layout, encoder.layout) else None
                packed = encoder.format and encoder.format.packed
                self._resampler = av.AudioResampler(packed, layout, encoder.rate)
                self._shape = shape
            for part in self._resampler.resample(sound):
                yield from self._encode(part)
        if not packet.size:
            yield from self._in_order(self._encoder.encode(None))

    def _encode(self, sound: av.AudioFrame) -> "Iterable[av.Packet[Any]]":
        """Encode packed samples, as the channels of the encoder's layout."""
        samples, first = sound.to_ndarray().reshape(sound.samples, -1), None
        if sound.pts is not None and sound.time_base:
            first = round(sound.pts * sound.time_base * sound.rate)
        if self._span and first is not None:
            end = self._span.seconds and max(round(self._span.seconds * sound.rate) - first, 0)
            samples, first = samples[max(-first, 0) : end], max(first, 0)
        if not len(samples):
            return []
        encoder = self._encoder.codec_context
        part = av.AudioFrame.from_ndarray(
            samples.reshape(1, -1), sound.format.name, encoder.layout.name
        )
        part.rate, part.pts, part.time_base = sound.rate, first, encoder.time_base
        return self._in_order(self._encoder.encode(part))

    def _in_order(self, packets: "list[av.Packet[Any]]") -> "list[av.Packet[Any]]":
        for packet in packets:
            packet.pts = packet.dts = self._clock.place(packet.pts, packet.duration or 0)
        return packets


class ConvertedSubtitles:
    """The same text in another format."""

    def __init__(self, output: OutputContainer, source: SubtitleStream, encoder: str) -> None:
        self._decoder = source.codec_context
        self._decoder.open(strict=False)
        stream = cast(SubtitleStream, output.add_stream(encoder, time_base=_MILLISECOND))
        self._encoder = stream.codec_context
        self._encoder.subtitle_header = self._decoder.subtitle_header
        self.stream: Stream = stream
        self._queue = OneAtATime() if encoder == "mov_text" else None
        self._start = 0

    def convert(self, packet: "av.Packet[Any]") -> "Iterable[av.Packet[Any]]":
        if not packet.size:
            return map(self._pack, self._queue.flush() if self._queue else [])
        text = self._decoder.decode2(packet)
        if packet.pts is None or text is None or not text.rects:
            return []
        scale = packet.time_base / _MILLISECOND
        self._start = start = max(round(packet.pts * scale), self._start)
        end = start + max(round((packet.duration or 0) * scale), 1)
        cue = Cue(start, end, bytes(self._encoder.encode_subtitle(text)))
        return map(self._pack, self._queue.push(cue) if self._queue else [cue])

    def _pack(self, cue: Cue) -> "av.Packet[Any]":
        packet: av.Packet[Any] = av.Packet(cue.sample)
        packet.stream, packet.time_base = self.stream, _MILLISECOND
        packet.pts = packet.dts = cue.start
        packet.duration, packet.is_keyframe = cue.end - cue.start, True
        return packet
