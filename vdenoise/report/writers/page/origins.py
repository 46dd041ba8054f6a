"""Which file each frame of a report came from, where the frames are images."""

from pathlib import Path

from vdenoise.media.base import VideoInfo
from vdenoise.media.stills.base import Folder
from vdenoise.report.writers.wording import printable


def image_origins(info: VideoInfo, source: str) -> list[tuple[str, VideoInfo]]:
    """Each frame's name and its file's `info`. Empty for a video or a stack, which use numbers."""
    if isinstance(info.stills, Folder):
        files = info.stills.files
    else:
        files = {Path(source): info} if info.stills and info.frame_count == 1 else {}
    return [
        (printable(path.name) + f", frame {index}" * (each.frame_count != 1), each)
        for path, each in files.items()
        for index in range(each.frame_count or 1)
    ]
