"""Tags that PyAV cannot set, which are added to the header once the file is written."""

from pathlib import Path

from av.stream import Stream

from vdenoise.media.base import VideoInfo
from vdenoise.media.pyav.containers import Container
from vdenoise.media.structure import matroska, quicktime


class LateTags:
    """The pixel aspect in Matroska, and HDR10 metadata there and in MP4 and MOV.

    Attributes:
        is_possible: The output is of those kinds, and is a file rather than a pipe.
    """

    def __init__(self, path: Path | None, container: Container, info: VideoInfo) -> None:
        self._container, self._info, self._track = container, info, 0
        is_known = container.is_matroska or container.is_quicktime
        self.is_possible = is_known and path is not None and path.is_file()
        has_aspect = container.is_matroska and info.sample_aspect not in (None, 1)
        is_needed = has_aspect or info.mastering_display or info.content_light
        self._path = path if self.is_possible and is_needed else None

    def prepare(self, video: Stream) -> None:
        """Call when the video has its other tags, before the header is written."""
        self._track = video.index
        if self._path and self._container.is_matroska:
            video.metadata["title"] = video.metadata.get("title", "") + matroska.PADDING

    def write(self) -> None:
        """Call when FFmpeg has closed the file."""
        if self._path:
            with self._path.open("r+b") as file:
                if self._container.is_matroska:
                    matroska.complete_header(file, self._info, self._container.muxer == "webm")
                else:
                    quicktime.complete_header(file, self._info, self._track)
