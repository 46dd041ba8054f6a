"""The jobs in jobs/, which the release began and `record_release` interrupted."""

import json
import zlib
from pathlib import Path
from typing import NamedTuple
from zipfile import ZipFile

import av

FOLDER = Path(__file__).with_name("jobs")


class StoredJob(NamedTuple):
    """Its input is H.264 in noisy.mp4. `codec` and `crf` are those that the release chose."""

    pix_fmt: str
    rate: int
    frames: int
    output: str
    options: dict
    codec: str
    crf: int | None


JOBS = {
    "reports": StoredJob(
        "yuv420p", 1, 64, "out.mp4", {"reports": ["report.json", "report.html"]}, "h264", 8
    ),
    "yuv422p": StoredJob("yuv422p", 1, 64, "out.mp4", {}, "h264", 8),
    "workers": StoredJob(
        "yuv420p",
        3,
        120,
        "out.mkv",
        {"jobs": 2, "reference": "clean.mp4", "codec": "hevc", "crf": 20},
        "hevc",
        20,
    ),
    "method": StoredJob(
        "yuv420p",
        1,
        64,
        "out.mkv",
        {"method": "bayesshrink", "sigma": 6, "codec": "ffv1"},
        "ffv1",
        None,
    ),
}


def stored_frames(folder):
    """The numbers of the frames in the finished segments."""
    numbers = []
    for path in sorted(folder.glob("*.vdenoise-job/*.segment")):
        with ZipFile(path) as segment:
            record = json.loads(segment.read("record.json"))
        numbers += range(record["start"], record["end"])
    return numbers


def checksums(path):
    """Of each decoded frame's samples, which are 8-bit."""
    with av.open(str(path)) as file:
        return [zlib.crc32(b"".join(_rows(frame))) for frame in file.decode(video=0)]


def _rows(frame):
    for plane in frame.planes:
        data = bytes(plane)
        for row in range(plane.height):
            yield data[row * plane.line_size :][: plane.width]
