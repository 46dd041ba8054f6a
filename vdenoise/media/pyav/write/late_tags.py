"""Tags that PyAV cannot set, which are added to the header once the file is written."""

import io
from pathlib import Path

from av.container import OutputContainer
from av.stream import Stream

from vdenoise.media.base import VideoInfo
from vdenoise.media.pyav.read.demux import codec_name
from vdenoise.media.pyav.write.containers import Container
from vdenoise.media.structure import faststart, matroska, movie, mpegts
from vdenoise.media.structure.graft import Graft
from vdenoise.media.structure.origin import OriginMovie

_STREAM_TYPES = {"mp2": 0x03, "mp3": 0x03, "aac": 0x0F}


class LateTags:
    """The pixel aspect in Matroska, HDR10 metadata there and in MP4 and MOV, and M2TS's codecs.

    MP4 and MOV also take the telemetry and the boxes of an input of their kind, and their header
    moves to the front.

    Attributes:
        is_possible: The output is Matroska, MP4 or MOV, and is a file rather than a pipe.
        file_tags: For MP4 and MOV, those that have no standard atom.
    """

    def __init__(self, path: Path | None, container: Container, info: VideoInfo) -> None:
        self._container, self._info = container, info
        self._path = path if path and path.is_file() else None
        self.is_possible = bool(self._path) and (container.is_matroska or container.is_quicktime)
        self.file_tags: dict[str, str] = {}
        self._hdr10_boxes = movie.hdr10_boxes(info)
        self._origin = OriginMovie(info.origin)
        self._graft = Graft(self._origin) if self._path and container.is_quicktime else None
        self._trailers = b""
        self._is_padded = False
        self._stream_types: list[int | None] = []

    def keep_boxes(self, source: Stream, target: Stream) -> list[str]:
        """Give a track the boxes that it had in the input. Returns the names of those left out."""
        if self._graft:
            self._graft.new_ids[source.id] = target.index + 1  # as FFmpeg numbers them
            return []
        return self._origin.name_boxes(source.id)

    def keep_data_track(self, source: Stream) -> bool:
        """Copy a track of the input if it is timed data, and the output can hold that."""
        is_data = source.type in ("data", "unknown")
        if not (is_data and self._graft and (track := self._origin.read_data_track(source.id))):
            return False
        if span := self._info.span:
            track = track.cut(span.start_time, span.end_time)
        self._graft.data_tracks += [track] * bool(track.edits)
        return True

    def keep_trailers(self) -> list[str]:
        """Copy a maker's data on the whole clip. Returns the names of what is left out."""
        trailers = self._origin.read_trailers()
        if self._graft and not self._info.span:
            self._trailers = b"".join(each.box for each in trailers)
            return []
        return [each.name for each in trailers]

    def prepare(self, output: OutputContainer, video: Stream) -> None:
        """Call when the output has its tracks and other tags, before the header is written."""
        has_tags = self._info.sample_aspect not in (None, 1) or self._hdr10_boxes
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
            if self._graft:
                self._graft.apply(file)
                faststart.move_header(file, self._amend)
                file.seek(0, io.SEEK_END)
                file.write(self._trailers)
            elif self._is_padded:
                matroska.complete_header(file, self._info, self._container.muxer == "webm")
            elif any(self._stream_types):
                mpegts.declare_types(file, self._stream_types)

    def _amend(self, header: bytes) -> bytes:
        return movie.add_tags(movie.add_video_boxes(header, self._hdr10_boxes), self.file_tags)
