"""Tags that PyAV cannot set, which are added to the header once the file is written."""

from pathlib import Path

from av.container import OutputContainer
from av.stream import Stream

from vdenoise.media.base import VideoInfo
from vdenoise.media.pyav.read.demux import codec_name
from vdenoise.media.pyav.write.containers import Container
from vdenoise.media.structure import faststart, matroska, movie, mpegts

_STREAM_TYPES = {"mp2": 0x03, "mp3": 0x03, "aac": 0x0F}


class LateTags:
    """The pixel aspect in Matroska, HDR10 metadata there and in MP4 and MOV, and M2TS's codecs.

    The header of MP4 and MOV also moves to the front.

    Attributes:
        is_possible: The output is Matroska, MP4 or MOV, and is a file rather than a pipe.
        file_tags: For MP4 and MOV, those that have no standard atom.
        video_boxes: For MP4 and MOV, what the video's sample description gains.
    """

    def __init__(self, path: Path | None, container: Container, info: VideoInfo) -> None:
        self._container, self._info = container, info
        self._path = path if path and path.is_file() else None
        self.is_possible = bool(self._path) and (container.is_matroska or container.is_quicktime)
        self.file_tags: dict[str, str] = {}
        self.video_boxes = movie.hdr10_boxes(info)
        self._is_padded = False
        self._stream_types: list[int | None] = []

    def prepare(self, output: OutputContainer, video: Stream) -> None:
        """Call when the output has its tracks and other tags, before the header is written."""
        has_tags = self._info.sample_aspect not in (None, 1) or self.video_boxes
        if self._path and self._container.is_matroska and has_tags:
            video.metadata["title"] = video.metadata.get("title", "") + matroska.PADDING
            self._is_padded = True
        if self._container.is_m2ts:
            self._stream_types = [_STREAM_TYPES.get(codec_name(each)) for each in output.streams]

    def write(self) -> None:
        """Call when FFmpeg has closed the file."""
        if not self._path:
            return
        with self._path.open("r+b") as file:
            if self._container.is_quicktime:
                faststart.move_header(file, self._amend)
            elif self._is_padded:
                matroska.complete_header(file, self._info, self._container.muxer == "webm")
            elif any(self._stream_types):
                mpegts.declare_types(file, self._stream_types)

    def _amend(self, header: bytes) -> bytes:
        return movie.add_tags(movie.add_video_boxes(header, self.video_boxes), self.file_tags)
