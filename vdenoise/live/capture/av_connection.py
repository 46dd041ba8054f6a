"""One connection to a stream or a file through PyAV, which gives the source's own samples."""

import os
import time
from collections import deque
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

import av
from av.codec.context import Flags
from av.container import InputContainer
from av.video.reformatter import VideoReformatter

from vdenoise.errors import InputError
from vdenoise.live.capture.address import Address
from vdenoise.live.capture.connection import (
    FREEZE_SECONDS,
    OPEN_SECONDS,
    SILENT,
    Connection,
    ConnectionFailed,
    ConnectionLost,
    DecodedPicture,
    DecodedSound,
)
from vdenoise.live.causes import network_cause
from vdenoise.media.base import check_size
from vdenoise.media.pyav.conversion import COLOR_RANGES, SCALING
from vdenoise.media.pyav.pixels import planar_name, view_planes
from vdenoise.media.pyav.read.demux import (
    check_declared_size,
    codec_name,
    demux,
    main_video,
    open_container,
)
from vdenoise.media.pyav.read.info import declared_colour, describe_video
from vdenoise.media.pyav.versions import RAW_TAGS

# Otherwise FFmpeg holds back twenty frames to guess their rate, and waits 5 s for a silent track.
_STREAM_OPTIONS = {"fpsprobesize": "0", "analyzeduration": "500000"}
_NO_TIMESTAMPS = av.format.Flags.no_timestamps.value


class AvConnection(Connection):
    """Decodes the first video track and, if `with_sound`, the first audio track."""

    def __init__(self, address: Address, with_sound: bool) -> None:
        deadline = time.perf_counter() + OPEN_SECONDS
        self._address, self._container = address, _open(address, with_sound)
        try:
            self._choose_tracks(with_sound)
            self._packets = demux(self._container)
            self._pictures: deque[av.VideoFrame] = deque()
            self._sounds: list[DecodedSound] = []
            self._next_sound_stamp = 0.0
            self._reported_tracks: set[int] = set()
            self._shape: tuple[object, ...] = ()
            self._reformatter = VideoReformatter()
            self.first = self._read(deadline)
        except BaseException as error:
            self.close()
            if isinstance(error, ConnectionLost):
                raise ConnectionFailed(error.cause) from None
            raise

    def read(self) -> DecodedPicture:
        return self._read(time.perf_counter() + FREEZE_SECONDS)

    def take_sound(self) -> list[DecodedSound]:
        sounds, self._sounds = self._sounds, []
        return sounds

    def close(self) -> None:
        with suppress(av.FFmpegError):
            self._container.close()

    def _choose_tracks(self, with_sound: bool) -> None:
        container, address = self._container, self._address
        try:
            self._video = video = main_video(container, Path())
        except InputError:
            raise ConnectionFailed("it has no video track") from None
        if video.codec_context is None:
            raise ConnectionFailed("its video is in a format for which there is no decoder")
        check_size(address.name, video.codec_context.width, video.codec_context.height)
        self._declared_colour = declared_colour(video)
        video.codec_context.thread_type = "SLICE"  # each frame thread would hold back a frame
        is_hevc = codec_name(video) == "hevc"
        if is_hevc:  # or one lost frame costs all that refer to it
            video.codec_context.flags |= Flags.output_corrupt
        self._awaits_key = is_hevc  # whose decoder would make up the missing references
        is_download = str(address.target).startswith("http") and bool(container.duration)
        self.is_recorded = address.kind == "file" or is_download
        self._has_stamps = not container.format.flags & _NO_TIMESTAMPS
        sounds = (each for each in container.streams.audio if each.codec_context is not None)
        self._audio = next(sounds, None) if with_sound else None
        self.channels = (self._audio.codec_context.channels or 1) if self._audio else 0

    def _read(self, deadline: float) -> DecodedPicture:
        while not self._pictures:
            try:
                packet = next(self._packets, None)
            except av.FFmpegError:
                packet = None
            if self._address.kind != "file" and time.perf_counter() >= deadline:
                raise ConnectionLost.frozen()
            if packet is None or packet.stream_index == self._video.index:
                self._decode_video(packet)
            elif self._audio and packet.stream_index == self._audio.index:
                self._decode_sound(packet)
            if packet is None and not self._pictures:
                raise ConnectionLost.closed()
            if packet and packet.has_sidedata("prft"):  # RTCP has tied this track to a wall clock
                self._reported_tracks.add(packet.stream_index)
        return self._describe(self._pictures.popleft())

    def _decode_video(self, packet: "av.Packet[Any] | None") -> None:
        """None drains the decoder. A damaged packet is skipped."""
        if packet is None or packet.is_keyframe or not self._awaits_key:
            self._awaits_key = False
            with suppress(av.FFmpegError):
                self._pictures += self._video.codec_context.decode(packet)

    def _decode_sound(self, packet: "av.Packet[Any]") -> None:
        assert self._audio
        with suppress(av.FFmpegError):
            for samples in self._audio.codec_context.decode(packet):
                stamp = self._next_sound_stamp if samples.time is None else samples.time
                self._next_sound_stamp = stamp + samples.samples / samples.rate
                alignment = len(self._reported_tracks)
                self._sounds.append(DecodedSound(samples, stamp, time.perf_counter(), alignment))

    def _describe(self, picture: av.VideoFrame) -> DecodedPicture:
        shape = picture.width, picture.height, picture.format.name, picture.color_range
        if shape != self._shape:
            check_size(self._address.name, picture.width, picture.height)
            path = self._address.path or Path(os.devnull)
            info = describe_video(self._video, self._declared_colour, [picture], path, _ignore)
            self._shape, self._info = shape, replace(info, origin=None, frame_count=None)
        info, ticks = self._info, picture.best_effort_timestamp
        stamp = float(ticks * info.time_base) if self._has_stamps and ticks is not None else None
        planar = planar_name((info.format, info.alpha))
        if picture.format.name.replace("yuvj", "yuv") != planar:
            picture = self._reformatter.reformat(
                picture,
                format=planar,
                src_color_range=picture.color_range,
                dst_color_range=COLOR_RANGES[info.colour.full_range],
                interpolation=SCALING,
                threads=1,
            )
        return DecodedPicture(view_planes(picture, info.format), info, stamp)


def open_stream(address: Address, with_sound: bool, seconds: float) -> InputContainer:
    """Connect within `seconds`, or raise ConnectionFailed. No error quotes the address."""
    options = dict(_STREAM_OPTIONS)
    if address.is_rtsp:
        tracks = "video+audio" if with_sound else "video"
        options |= {"rtsp_flags": "prefer_tcp", "allowed_media_types": tracks}
    url, timeout = str(address.target), (seconds, FREEZE_SECONDS)
    deadline = time.monotonic() + seconds
    try:
        container: InputContainer = av.open(
            url, "r", container_options=options, timeout=timeout, **RAW_TAGS
        )
    except av.error.ExitError:
        cause = SILENT
    except av.error.InvalidDataError:
        cause = "it is not a video stream"
    except av.FFmpegError as error:
        cause = network_cause(error, url)
    else:
        return container
    # Some protocols report a timeout as bad data, or as an error of input.
    raise ConnectionFailed(cause if time.monotonic() < deadline else SILENT)


def _open(address: Address, with_sound: bool) -> InputContainer:
    if not address.path:
        return open_stream(address, with_sound, OPEN_SECONDS)
    check_declared_size(address.path)
    return open_container(address.path)


def _ignore(warning: str) -> None:
    pass
