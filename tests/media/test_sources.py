"""The contract of `Source`, on every kind of source."""

import os
import threading
from contextlib import closing
from itertools import count

import numpy as np
import pytest
import tifffile

from tests.videos import make, y4m_bytes
from vdenoise.media.base import SeekError
from vdenoise.media.deepening import Deepened
from vdenoise.media.opening import open_source
from vdenoise.media.pyav.read.source import AvSource

COUNT = 40
OPEN_GOP = ["-pix_fmt", "yuv420p", "-x264-params", "open-gop=1:keyint=12:b-adapt=0:scenecut=0"]
HEVC = ["-c:v", "libx265", "-x265-params", "open-gop=1:keyint=12:log-level=none"]
VIDEOS = {
    "open_gop.mp4": OPEN_GOP,
    "open_gop.mkv": OPEN_GOP,
    "variable.mp4": [*OPEN_GOP, "-vf", "select='lt(mod(n*n,7),3)'", "-vsync", "vfr"],
    "hevc.ts": HEVC,
    "mpeg2.ts": ["-c:v", "mpeg2video", "-bf", "2"],
    "b_frames.avi": ["-c:v", "mpeg4", "-bf", "2"],
    "bare.h264": OPEN_GOP,
    "file.y4m": ["-pix_fmt", "yuv420p"],
}
SEEKABLE = [*(name for name in VIDEOS if name != "bare.h264"), "restarting.ts", "deepened"]
SEEKABLE += ["image.png", "image.dpx", "image.exr", "stack.tif", "folder"]
UNSEEKABLE = ["bare.h264", "pipe", "opencv", "deepened pipe"]


@pytest.fixture(scope="module")
def opened(needs_ffmpeg, tmp_path_factory):
    """A function that opens a source of the kind named, for a `with`."""
    folder, numbers = tmp_path_factory.mktemp("sources"), count()
    for name, options in VIDEOS.items():
        make(folder / name, *options, frames=COUNT)
    late = make(folder / "late.ts", *OPEN_GOP, "-output_ts_offset", "60", frames=COUNT // 2)
    early = make(folder / "early.ts", *OPEN_GOP, "-vf", "negate", frames=COUNT // 2)
    (folder / "restarting.ts").write_bytes(late.read_bytes() + early.read_bytes())
    for name in "image.png", "image.dpx", "image.exr":
        make(folder / name, frames=1)
    pages = np.random.default_rng(0).integers(0, 256, (COUNT // 2, 2, 16, 16), np.uint8)
    tifffile.imwrite(folder / "stack.tif", pages, imagej=True, metadata={"axes": "TCYX"})
    (folder / "folder").mkdir()
    for number, part in enumerate([pages[0, 0], pages[1:6, 0], pages[6, 0], pages[7:, 1]]):
        tifffile.imwrite(folder / "folder" / f"{number}.tif", part)

    def open_kind(kind):
        if kind.startswith("deepened"):
            return Deepened(open_kind("pipe" if "pipe" in kind else "open_gop.mp4"), 10)
        if kind == "opencv":
            return open_source(folder / "open_gop.mp4", "opencv", lambda text: None)
        if kind == "pipe":
            os.mkfifo(path := folder / f"pipe{next(numbers)}")
            threading.Thread(target=path.write_bytes, args=[y4m_bytes(9, 8, 8)]).start()
            return open_source(path, "av", pytest.fail)
        return open_source(folder / kind, "av", lambda text: None)

    return lambda kind: closing(open_kind(kind))


def facts(frames):
    return [
        (each.time, each.format, each.starts_anew, [plane.tobytes() for plane in each.planes])
        for each in frames
    ]


@pytest.mark.parametrize("kind", SEEKABLE + UNSEEKABLE)
def test_frames_begin_exactly_at_start(opened, kind):
    with opened(kind) as source:
        assert source.is_seekable == (kind in SEEKABLE)
        whole = facts(source.frames())
    for start in (1, 11, 25, len(whole) - 1, len(whole), len(whole) + 5):
        with opened(kind) as source:
            assert facts(source.frames(start)) == whole[start:], start


@pytest.mark.parametrize("kind", SEEKABLE)
def test_a_seekable_source_is_read_again_from_any_frame(opened, kind):
    with opened(kind) as source:
        whole = facts(source.frames())
        for start in reversed(range(len(whole))):
            assert facts([next(source.frames(start))]) == [whole[start]], start


@pytest.mark.parametrize("kind", sorted({*SEEKABLE} - {"restarting.ts", "b_frames.avi"}))
def test_the_index_has_the_times_by_which_to_seek(opened, kind):
    with opened(kind) as source:
        frames, index = source.frames(), source.read_index()
        whole = facts(frames)
    assert (index.count, index.times) == (len(whole), [time for time, *_ in whole])
    start = index.count * 2 // 3
    with opened(kind) as source:
        assert facts(source.seek(start, index.times[start])) == whole[start:]
        assert source.flaws == 0
        rough = facts(source.seek(start, index.times[start], exact=False))
        assert rough == whole[-len(rough) :]


@pytest.mark.parametrize("kind", UNSEEKABLE)
def test_a_refused_seek_leaves_the_source_unread(opened, kind):
    with opened(kind) as source:
        with pytest.raises(SeekError):
            source.seek(5, 5 / source.info.rate)
        assert next(source.frames()).time == 0


def test_a_seek_decodes_from_a_key_frame_and_needs_no_index_if_given_the_time(opened, monkeypatch):
    decoded, convert = [], AvSource._make_planar
    monkeypatch.setattr(AvSource, "_make_planar", lambda *a: decoded.append(1) or convert(*a))
    with opened("open_gop.mp4") as source:
        time = next(source.frames(30)).time
    assert len(decoded) == 7  # frames 24 to 30
    monkeypatch.delattr("vdenoise.media.pyav.read.source.list_frames")
    with opened("open_gop.mp4") as source:
        assert next(source.seek(30, time)).time == time
