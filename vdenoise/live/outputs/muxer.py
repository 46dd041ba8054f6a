"""Put packets that are encoded once into any number of containers."""

from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from fractions import Fraction
from typing import IO, Any, NamedTuple

import av
from av.container import OutputContainer
from av.stream import Stream
from av.video import VideoStream

from vdenoise.media.pyav.versions import fraction

VIDEO, AUDIO = 0, 1


class CodedPacket(NamedTuple):
    """An encoder's packet, with its times in seconds. No live encoder reorders its frames."""

    track: int
    data: bytes
    time: Fraction
    duration: Fraction
    is_key: bool

    @classmethod
    def of(cls, track: int, packet: "av.Packet[Any]") -> "CodedPacket":
        tick = fraction(packet.time_base) or Fraction(0)
        times = (packet.pts or 0) * tick, (packet.duration or 0) * tick
        return cls(track, bytes(packet), *times, packet.is_keyframe)


class PacketMuxer:
    """A container whose tracks are like `tracks`. Its times count from `start`.

    Attributes:
        output: For changes to the header, which `begin` writes.
    """

    def __init__(
        self,
        target: str | IO[bytes],
        muxer: str,
        options: Mapping[str, str],
        tracks: Sequence[Stream],
        start: Fraction = Fraction(0),
    ) -> None:
        self.output: OutputContainer = av.open(target, "w", muxer, container_options=dict(options))
        self._streams = [self.output.add_stream_from_template(each, True) for each in tracks]
        self._start = start
        video, copy = tracks[VIDEO], self._streams[VIDEO]
        assert isinstance(video, VideoStream) and isinstance(copy, VideoStream)
        if rate := fraction(video.codec_context.framerate) or fraction(video.guessed_rate):
            copy.codec_context.framerate = rate
        if muxer in ("mp4", "mov") and video.codec_context.codec.canonical_name == "hevc":
            copy.codec_context.codec_tag = "hvc1"  # Apple's players refuse the default

    def begin(self) -> None:
        self.output.start_encoding()

    def write(self, packets: Iterable[CodedPacket]) -> None:
        """Packets from before the start are left out."""
        for coded in packets:
            if coded.time >= self._start:
                stream = self._streams[coded.track]
                tick = fraction(stream.time_base) or Fraction(1)
                packet: av.Packet[Any] = av.Packet(len(coded.data))  # with FFmpeg's padding
                packet.update(coded.data)
                packet.stream, packet.time_base, packet.is_keyframe = stream, tick, coded.is_key
                packet.pts = packet.dts = round((coded.time - self._start) / tick)
                packet.duration = round(coded.duration / tick)
                self.output.mux(packet)

    def finish(self) -> None:
        self.output.close()

    def close(self) -> None:
        with suppress(av.FFmpegError, OSError):  # only `finish` reports errors
            self.output.close()
