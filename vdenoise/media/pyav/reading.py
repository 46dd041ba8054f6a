"""Open a container and tell its tracks apart."""

from pathlib import Path

import av
from av.container import InputContainer
from av.stream import Disposition, Stream
from av.video import VideoStream

from vdenoise.errors import InputError, reason

TAG_ERRORS = "surrogateescape"
"""Tags that are not UTF-8 pass through unchanged."""

_TEXT_ART_FORMATS = {"tty", "bin", "xbin", "adf", "idf"}


def open_container(path: Path) -> InputContainer:
    """Open a file. Its name is never taken for a URL, nor may a playlist in it name one."""
    options = {"protocol_whitelist": "file", "pattern_type": "none"}
    try:
        return av.open(str(path.absolute()), container_options=options, metadata_errors=TAG_ERRORS)
    except (av.FFmpegError, OSError) as error:
        raise InputError(f"{path} is not a video that can be read: {reason(error)}") from error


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
    has_chapters = bool(container.chapters())
    return [
        stream
        for stream in container.streams
        if stream.index != video.index and not (has_chapters and codec_name(stream) == "bin_data")
    ]


def is_cover(stream: Stream) -> bool:
    return Disposition.attached_pic in stream.disposition


def is_quicktime(container: InputContainer) -> bool:
    """Whether it is an MP4 or a MOV."""
    return container.format.name.startswith("mov,")


def codec_name(stream: Stream) -> str:
    """The name of a track's format, rather than of its decoder."""
    if stream.codec_context is None:
        return getattr(stream, "name", None) or "unknown"
    return stream.codec_context.codec.canonical_name


def describe(stream: Stream) -> str:
    """A track's name in a warning, such as `audio track 1 (aac)`."""
    kind = "cover art" if is_cover(stream) else f"{stream.type} track {stream.index}"
    return f"{kind} ({codec_name(stream)})"


def name_extras(path: Path) -> list[str]:
    """Name everything in a file that a bare stream of pictures leaves behind."""
    with open_container(path) as container:
        tracks = other_tracks(container, main_video(container, path))
        return [*map(describe, tracks), *["chapters"] * bool(container.chapters())]
