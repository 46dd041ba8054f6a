"""Open a container and tell its tracks apart."""

import re
from collections.abc import Callable, Iterator
from contextlib import suppress
from fractions import Fraction
from math import floor, inf
from pathlib import Path
from typing import Any

import av
from av.container import InputContainer
from av.format import Flags as FormatFlags
from av.stream import Disposition, Stream
from av.video import VideoStream

from vdenoise.errors import InputError, reason
from vdenoise.media.base import Span, check_size
from vdenoise.media.pyav.versions import RAW_TAGS, fraction
from vdenoise.media.structure.origin import OriginMovie

_TEXT_ART_FORMATS = {"tty", "bin", "xbin", "adf", "idf"}
_RESYNC_BYTES = 1 << 16
_SECONDS_BEFORE = 30  # a span, for a subtitle that is still showing
_SECONDS_AFTER = 10  # by which other tracks may be stored behind the video


def open_container(path: Path, **options: str) -> InputContainer:
    """Open a file. Its name is never taken for a URL, nor may a playlist in it name one."""
    name = str(path.absolute())
    options |= {"protocol_whitelist": "file"}
    demuxer = None
    is_image = path.suffix.lower()[1:] in av.ContainerFormat("image2").extensions
    if is_image and re.search(r"%\d*d", name):  # one image, not a numbered sequence
        demuxer, options["pattern_type"] = "image2", "none"
    try:
        container: InputContainer = av.open(
            name, "r", demuxer, container_options=options, **RAW_TAGS
        )
    except (av.FFmpegError, OSError) as error:
        raise InputError(f"{path} is not a video that can be read: {reason(error)}") from error
    return container


def check_declared_size(path: Path) -> None:
    """Refuse an oversized video. Opening it as usual would decode a frame, to learn its format."""
    with open_container(path, codec_whitelist="none", analyzeduration="1") as container:
        for stream in container.streams.video:
            if stream.codec_context is not None and not is_cover(stream):
                check_size(str(path), stream.codec_context.width, stream.codec_context.height)


def demux(
    container: InputContainer, on_gap: Callable[[], None] = lambda: None
) -> "Iterator[av.Packet[Any]]":
    """Every packet that holds data. `on_gap` hears of long runs of bytes that hold none."""
    # PyAV may raise IndexError after the last, if a track has turned up that was not in the header.
    with suppress(IndexError):
        # FFmpeg says "try again" each time that it has searched so far for a packet of MPEG-TS.
        for _ in range((container.size or 0) // _RESYNC_BYTES):
            with suppress(BlockingIOError):
                yield from (packet for packet in container.demux() if packet.size)
                return
            on_gap()
        yield from (packet for packet in container.demux() if packet.size)


def demux_around(
    container: InputContainer, video: VideoStream, span: Span | None
) -> "Iterator[av.Packet[Any]]":
    """The packets in and near a span, or all of them where the clock may restart."""
    if not span or container.format.flags & FormatFlags.ts_discont.value:
        yield from demux(container)
        return
    tick = fraction(video.time_base) or Fraction(1)
    if (stamp := floor((span.start_time - _SECONDS_BEFORE) / tick)) > (video.start_time or 0):
        with suppress(av.FFmpegError):  # without an index, it is read from the start
            container.seek(stamp, stream=video)
    last = inf if span.end_time is None else (span.end_time + _SECONDS_AFTER) / tick
    for packet in demux(container):
        if packet.stream_index == video.index and (packet.dts or 0) > last:
            return
        yield packet


def main_video(container: InputContainer, path: Path) -> VideoStream:
    """The first video track that is not cover art."""
    if container.format.name in _TEXT_ART_FORMATS:  # FFmpeg would draw the text as a video
        raise InputError(f"{path} is not a video")
    for stream in container.streams.video:
        if not is_cover(stream):
            return stream
    raise InputError(f"{path} has no video track")


def other_tracks(container: InputContainer, video: VideoStream) -> list[Stream]:
    """Every other track, except the one in which an MP4 keeps its chapters' titles."""
    titles = origin_of(video).chapter_tracks
    return [
        stream
        for stream in container.streams
        if stream.index != video.index and not (stream.type == "data" and stream.id in titles)
    ]


def origin_of(stream: Stream) -> OriginMovie:
    """The header of a track's file, which is empty unless that is an MP4 or MOV."""
    container = stream.container
    return OriginMovie(Path(container.name) if container.format.name.startswith("mov,") else None)


def is_cover(stream: Stream) -> bool:
    return Disposition.attached_pic in stream.disposition


def is_timecode(stream: Stream) -> bool:
    return stream.type == "data" and "timecode" in stream.metadata


def codec_name(stream: Stream) -> str:
    """The name of a track's format, rather than of its decoder."""
    if stream.codec_context is None:
        return getattr(stream, "name", None) or "unknown"
    return stream.codec_context.codec.canonical_name


def describe(stream: Stream) -> str:
    """A track's name in a warning, such as `audio track 1 (aac)`."""
    kind = "cover art" if is_cover(stream) else f"{stream.type} track {stream.index}"
    tag = origin_of(stream).format_of(stream.id) if stream.type == "data" else None
    return f"{kind} ({'timecode' if tag == 'tmcd' else tag or codec_name(stream)})"


def name_extras(path: Path) -> list[str]:
    """Name everything in a file that a bare stream of pictures leaves behind."""
    with open_container(path) as container:
        video = main_video(container, path)
        tracks, origin = other_tracks(container, video), origin_of(video)
        boxes = origin.name_boxes(video.id) + [each.name for each in origin.read_trailers()]
        return [*map(describe, tracks), *["chapters"] * bool(container.chapters()), *boxes]
