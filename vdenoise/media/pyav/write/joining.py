"""Encode a video in parts, and join their packets into one file without encoding them again."""

import hashlib
import io
import math
import struct
from collections import deque
from collections.abc import Iterator
from contextlib import suppress
from functools import partial
from typing import IO, Any

import av
from av.packet import PacketSideData, packet_sidedata_type_from_literal
from av.video import VideoStream

from vdenoise.errors import OutputError, reason
from vdenoise.frame import Frame
from vdenoise.media.base import VideoInfo, Warn
from vdenoise.media.pyav.write.containers import container_for
from vdenoise.media.pyav.write.sink import AvSink
from vdenoise.media.pyav.write.video_track import VideoTrack
from vdenoise.settings import Encoding

# No container keeps all that an encoder gives, so a part is its packets, each behind a header:
# pts, dts, duration, size, the number of side data, and whether it is a key frame.
_PACKET = struct.Struct("<qqqIB?")
_SIDE_DATA = struct.Struct("<HI")  # kind, size
_HEVC_SEI = (39, 40)
_TOLERATED_MISS = 0.1  # of the bit rate, without a warning


class BitrateMeter:
    """The mean bits a second of a video's packets so far."""

    def __init__(self) -> None:
        self._bytes, self._start, self._end = 0, math.inf, -math.inf

    def add(self, packet: "av.Packet[Any]") -> None:
        tick, pts = float(packet.time_base), packet.pts or 0
        self._bytes += packet.size
        self._start = min(self._start, pts * tick)
        self._end = max(self._end, (pts + (packet.duration or 1)) * tick)

    @property
    def bitrate(self) -> float:
        return 8 * self._bytes / (self._end - self._start)


class PartSink:
    """Encodes frames as `AvSink` would for a file with this suffix, and writes the bare packets.

    Attributes:
        header: As `PacketJoiner.header`.
        stamps: The timestamps of the packets so far.
    """

    def __init__(
        self, file: IO[bytes], suffix: str, info: VideoInfo, encoding: Encoding, warn: Warn
    ) -> None:
        container = container_for(suffix, suffix)
        self.stamps: list[str] = []
        self.meter = BitrateMeter()
        self._output = av.open(io.BytesIO(), "w", container.muxer)  # which sets the encoder up
        # A bound method would make a cycle, and keep the encoder's buffers until a full collection.
        store = partial(_store, file, self.stamps, self.meter)
        # Late tags are the joined file's affair.
        self._video = VideoTrack(
            self._output, container, info, encoding, warn, has_late_tags=True, divert=store
        )
        self._video.stream.codec_context.open(strict=False)
        self.header = _describe_header(self._video.stream)

    def write(self, frame: Frame) -> None:
        try:
            self._video.write(frame)
        except av.FFmpegError as error:
            raise OutputError(f"cannot encode the video: {reason(error)}") from error

    def finish(self) -> None:
        self._video.finish()

    def close(self) -> None:
        with suppress(av.FFmpegError):
            self._output.close()


class PacketJoiner:
    """Gives a sink parts in place of frames. Its own encoder only writes their shared header.

    Attributes:
        header: A digest of what a decoder is told before the first packet.
    """

    def __init__(self, sink: AvSink, bitrate: int | None, warn: Warn) -> None:
        self._sink, self._bitrate, self._warn, self._meter = sink, bitrate, warn, BitrateMeter()
        self.header = _describe_header(sink.video_stream)
        self._last_pts: int | None = None
        self._due: deque[int] = deque()  # the decoding times of the packets to come

    def append(self, file: IO[bytes], stamps: list[str]) -> None:
        """Add the next part, given what its `PartSink` wrote and its `stamps`."""
        for packet in self._retime(_load(file), sorted(map(int, stamps))):
            packet.time_base = self._sink.video_stream.codec_context.time_base
            self._meter.add(packet)
            self._sink.write_packet(packet)

    def finish(self) -> None:
        self._sink.finish()
        if self._bitrate and abs(self._meter.bitrate / self._bitrate - 1) > _TOLERATED_MISS:
            self._warn(
                f"the encoder comes no nearer to {self._bitrate / 1000:.0f} kb/s "
                f"than {self._meter.bitrate / 1000:.0f} kb/s on this video"
            )

    def close(self) -> None:
        self._sink.close()

    def _retime(
        self, packets: "Iterator[av.Packet[Any]]", stamps: list[int]
    ) -> "Iterator[av.Packet[Any]]":
        """Give the packets the timestamps that one encoder would have.

        Each encoder invents decoding times before its first frame, which would overlap the last
        part's. So from the first frame on, they are the presentation times, a few packets late.
        """
        is_first, placed = self._last_pts is None, {}
        for stamp in stamps:  # a fixed frame rate may have pushed the last part's frames later
            earliest = stamp if self._last_pts is None else self._last_pts + 1
            placed[stamp] = self._last_pts = max(stamp, earliest)
        self._due.extend(placed.values())
        for packet in packets:
            packet.pts = placed[packet.pts or 0]
            if not (is_first and (packet.dts or 0) < stamps[0]):
                packet.dts = self._due.popleft()
            yield packet


def _store(
    file: IO[bytes], stamps: list[str], meter: BitrateMeter, packet: "av.Packet[Any]"
) -> None:
    meter.add(packet)
    pts, sides = packet.pts or 0, list(packet.iter_sidedata())
    times = pts, pts if packet.dts is None else packet.dts, packet.duration or 0
    pieces = [_PACKET.pack(*times, packet.size, len(sides), packet.is_keyframe), bytes(packet)]
    for side in sides:
        kind = packet_sidedata_type_from_literal(side.data_type)  # type: ignore[arg-type]
        pieces += [_SIDE_DATA.pack(kind, side.data_size), bytes(side)]
    file.write(b"".join(pieces))
    stamps.append(str(pts))


def _load(file: IO[bytes]) -> "Iterator[av.Packet[Any]]":
    while header := file.read(_PACKET.size):
        pts, dts, duration, size, side_count, is_key = _PACKET.unpack(header)
        packet = av.Packet(size)  # with the padding that FFmpeg's parsers read into
        packet.update(file.read(size))
        packet.pts, packet.dts, packet.duration = pts, dts, duration
        packet.is_keyframe = is_key
        for _ in range(side_count):
            kind, size = _SIDE_DATA.unpack(file.read(_SIDE_DATA.size))
            side = PacketSideData(kind, size)  # type: ignore[call-arg]
            side.update(file.read(size))
            packet.set_sidedata(side)
        yield packet


def _describe_header(stream: VideoStream) -> str:
    encoder = stream.codec_context
    data = encoder.extradata or b""
    if encoder.name == "libx265":  # which adds a note on its version and the machine's threads
        units = [unit.rstrip(b"\0") for unit in data.split(b"\0\0\1")]
        data = b"".join(unit for unit in units if unit and unit[0] >> 1 not in _HEVC_SEI)
    return f"{encoder.name} {encoder.pix_fmt} {hashlib.sha256(data).hexdigest()[:16]}"
