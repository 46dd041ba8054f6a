"""Tags that PyAV cannot set, which are added to the header once the file is written."""

from pathlib import Path

from av.stream import Stream

from vdenoise.media.base import VideoInfo
from vdenoise.media.pyav.containers import Container
from vdenoise.media.structure import faststart, matroska, movie


class LateTags:
    """The pixel aspect in Matroska, and HDR10 metadata there and in MP4 and MOV.

    The header of MP4 and MOV also moves to the front.

    Attributes:
        is_possible: The output is of those kinds, and is a file rather than a pipe.
        file_tags: For MP4 and MOV, those that have no standard atom.
        video_boxes: For MP4 and MOV, what the video's sample description gains.
    """

    def __init__(self, path: Path | None, container: Container, info: VideoInfo) -> None:
        self._container, self._info = container, info
        is_known = container.is_matroska or container.is_quicktime
        self.is_possible = is_known and path is not None and path.is_file()
        self.file_tags: dict[str, str] = {}
        self.video_boxes = movie.hdr10_boxes(info)
        has_tags = (
            info.sample_aspect not in (None, 1) or info.mastering_display or info.content_light
        )
        self._path = path if self.is_possible and (container.is_quicktime or has_tags) else None

    def prepare(self, video: Stream) -> None:
        """Call when the video has its other tags, before the header is written."""
        if self._path and self._container.is_matroska:
            video.metadata["title"] = video.metadata.get("title", "") + matroska.PADDING

    def write(self) -> None:
        """Call when FFmpeg has closed the file."""
        if self._path:
            with self._path.open("r+b") as file:
                if self._container.is_matroska:
                    matroska.complete_header(file, self._info, self._container.muxer == "webm")
                else:
                    faststart.move_header(file, self._amend)

    def _amend(self, header: bytes) -> bytes:
        return movie.add_tags(movie.add_video_boxes(header, self.video_boxes), self.file_tags)
