"""One encoding of a live run, for all its recordings and restreams."""

import io
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from fractions import Fraction
from statistics import fmean
from typing import Any, NamedTuple

import av
from av.codec.context import Flags
from av.container import OutputContainer
from av.stream import Stream

from vdenoise.errors import OutputError, UsageError, reason
from vdenoise.frame import Frame
from vdenoise.live import pictures
from vdenoise.live.outputs.muxer import VIDEO, CodedPacket
from vdenoise.live.outputs.sound import SoundEncoder, TakeSound
from vdenoise.media.base import VideoInfo, Warn
from vdenoise.media.pyav.write.containers import Container
from vdenoise.media.pyav.write.encoders import X26X, choose_encoder
from vdenoise.media.pyav.write.real_time import (
    REAL_TIME_ENCODERS,
    next_key_frame,
    tune_for_low_delay,
)
from vdenoise.media.pyav.write.video_track import VideoTrack
from vdenoise.settings import Encoding

_RATE_TOLERANCE = 0.04  # by which the frame rate may stray before the bit rate is corrected
_OUTAGE_SECONDS = 0.5  # a longer wait for a frame says nothing about the frame rate


class EncodedFrame(NamedTuple):
    """A frame's packet, after the sound that has been encoded since the last frame.

    Attributes:
        arrival: When the frame had been decoded, on `time.perf_counter`'s clock.
    """

    time: Fraction
    is_key: bool
    packets: list[CodedPacket]
    arrival: float


class SharedEncoder:
    """Encodes in a form that all the `containers` hold. It holds no frame back.

    Args:
        is_streamed: The picture is made 4:2:0 of an even size, which is all that receivers take.
        channels: Of the sound, or 0 for none.

    Attributes:
        info: The stream as it is encoded.
        tracks: The templates for a `PacketMuxer`.
    """

    def __init__(
        self,
        info: VideoInfo,
        encoding: Encoding,
        containers: Sequence[Container],
        is_streamed: bool,
        channels: int,
        warn: Warn,
    ) -> None:
        holds_rotation = all("rotation" in each.features for each in containers)
        coded = info if holds_rotation else pictures.upright(info)
        if is_streamed:
            encoding = replace(encoding, codec=encoding.codec or "h264")
            is_hevc = choose_encoder(info, containers[0], encoding).name == "libx265"
            is_deep = is_hevc and info.format.depth != 8
            coded = pictures.subsampled(coded, 10 if is_deep else 8)
        self._convert = pictures.Converter(info, coded).convert
        self.info = _even(coded) if is_streamed else coded
        self._container, self._encoding = _common(containers, self.info, encoding), encoding
        self._packets: list[av.Packet[Any]] = []
        self._sound: SoundEncoder | None = None
        with _translating_errors():
            self._first_output = output = self._open_video(self.info.rate, warn)
            if channels:
                codec = "libopus" if self._container.muxer == "webm" else "aac"
                self._sound = SoundEncoder(output, codec, channels)
            output.start_encoding()
        self.tracks: list[Stream] = list(output.streams)
        self._intervals: list[float] = []  # between the frames since the last key frame
        self._time = self._next_key = self._end = Fraction(0)

    def encode(
        self,
        frame: Frame,
        arrival: float,
        take_sound: TakeSound,
        needs_key: bool,
    ) -> EncodedFrame:
        """Key frames go by time, so they stay regular when frames are dropped or come slowly."""
        time = frame.time or Fraction(0)
        if 0 < time - self._time < _OUTAGE_SECONDS:
            self._intervals.append(float(time - self._time))
        self._time, self._end = time, time + (frame.duration or 0)
        frame = self._convert(frame)
        sizes = zip(frame.planes, self.info.plane_shapes, strict=True)
        planes = tuple(plane[:rows, :columns] for plane, (rows, columns) in sizes)
        with _translating_errors():
            if is_due := time >= self._next_key:
                self._next_key = next_key_frame(time)
                self._follow_frame_rate()
            is_key = is_due or needs_key
            self._video.write(replace(frame, planes=planes), is_key)
            packets = self._sound.encode(take_sound, time) if self._sound else []
        packets += [CodedPacket.of(VIDEO, each) for each in self._packets]
        self._packets.clear()
        return EncodedFrame(time, is_key, packets, arrival)

    def finish(self, take_sound: TakeSound) -> list[CodedPacket]:
        """The rest of the sound, up to the end of the last frame."""
        return self._sound.finish(take_sound, self._end) if self._sound else []

    def close(self) -> None:
        self._first_output.close()
        self._output.close()

    def _open_video(self, rate: Fraction, warn: Warn) -> OutputContainer:
        """The container only sets the encoder up, and never gets a packet."""
        container, encoding, info = self._container, self._encoding, self.info
        self._output = output = av.open(io.BytesIO(), "w", container.muxer)
        self._rate, timed = rate, replace(info, rate=rate)
        self._video = VideoTrack(
            output, container, timed, encoding, warn, container.is_matroska, self._packets.append
        )
        encoder = self._video.stream.codec_context
        tune_for_low_delay(encoder, info.rate, encoding)
        encoder.flags |= Flags.global_header
        encoder.open()
        return output

    def _follow_frame_rate(self) -> None:
        """Hold the bit rate when frames are dropped, or the camera slows down for the night.

        x264 and x265 divide the bits by the frame rate that they were opened with, so another
        encoder takes over at a key frame. Its header differs in nothing that decoding depends on.
        """
        intervals, self._intervals = self._intervals, []
        if self._encoding.bitrate and intervals and self._video.stream.codec_context.name in X26X:
            rate = Fraction(1 / fmean(intervals)).limit_denominator(100)
            if abs(rate / self._rate - 1) > _RATE_TOLERANCE:
                self._open_video(rate, lambda text: None)


@contextmanager
def _translating_errors() -> Iterator[None]:
    try:
        yield
    except av.FFmpegError as error:
        raise OutputError(f"cannot encode the video: {reason(error)}") from error


def _common(containers: Sequence[Container], info: VideoInfo, encoding: Encoding) -> Container:
    """The container with the fewest encoders, less those that another lacks or that are slow."""
    names = set(REAL_TIME_ENCODERS)
    for container in containers:
        choose_encoder(info, container, encoding)  # which refuses a codec that it cannot hold
        names &= set(container.encoders)
    if not names:
        raise UsageError("the outputs share one encoding, but no codec suits them all")
    strictest = min(containers, key=lambda each: len(each.encoders))
    return replace(
        strictest,
        encoders=tuple(name for name in strictest.encoders if name in names),
        features=tuple(each for each in strictest.features if each != "side-alpha"),
    )


def _even(info: VideoInfo) -> VideoInfo:
    """Without its last row or column, where 4:2:0 in H.264 cannot hold that."""
    rows = 4 if info.field_order else 2
    return replace(info, width=info.width // 2 * 2, height=info.height // rows * rows)
