"""Which runs go in segments, and where those end."""

from fractions import Fraction
from itertools import accumulate, pairwise

import av
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.cli.running import assert_refused, run
from tests.jobs.clips import (
    UNTOUCHED,
    assert_same_frames,
    denoise,
    in_segments,
    long_clip,
    single_pass,
    stop_at,
)
from tests.videos import ffmpeg, read_frames, y4m_bytes
from vdenoise.jobs.run import SegmentedRun
from vdenoise.jobs.segment.runner import FEWEST_FRAMES


@settings(max_examples=10)
@given(st.lists(st.tuples(st.integers(1, 100), st.integers(1, 60)), min_size=1, max_size=3))
def test_a_segment_ends_after_ten_seconds_at_any_rate(tmp_path_factory, runs):
    hundredths = list(accumulate(step for count, step in runs for _ in range(count)))
    source, tick, ends = tmp_path_factory.mktemp("rates") / "in.mkv", Fraction(1, 100), [0]
    with av.open(source, "w") as container:
        stream = container.add_stream("ffv1", 100, width=16, height=16, pix_fmt="gray")
        for time in hundredths:
            frame = av.VideoFrame.from_ndarray(np.full((16, 16), time % 256, np.uint8), "gray")
            frame.pts, frame.time_base = time, tick
            container.mux(stream.encode(frame))
        container.mux(stream.encode(None))
    with pytest.MonkeyPatch.context() as patch:
        append = SegmentedRun._append
        patch.setattr(SegmentedRun, "_append", lambda *a: ends.append(a[-1].end) or append(*a))
        in_segments(10, source, source.with_name("out.mkv"), codec="ffv1", **UNTOUCHED)
    assert ends[-1] == len(hundredths)
    for start, end in pairwise(ends):
        last = min(end, len(hundredths) - 1) - 1  # the very last frame gets no segment of its own
        assert last - start < FEWEST_FRAMES or hundredths[last] - hundredths[start] < 1000
    for start, end in pairwise(ends[:-1]):
        assert end - start >= FEWEST_FRAMES
        assert hundredths[end] - hundredths[start] >= 1000


@pytest.mark.usefixtures("needs_ffmpeg")
@pytest.mark.parametrize(
    ("name", "frames", "is_kept"),
    [
        ("in.mp4", 300, False),
        ("in.mp4", 302, True),
        ("in.h264", 290, False),
        ("in.h264", 310, True),
    ],
)
def test_only_an_input_of_over_a_minute_is_saved_as_it_goes(tmp_path, name, frames, is_kept):
    source = long_clip(tmp_path / name, frames=frames)
    assert stop_at(120, source, tmp_path / "out.mkv", **UNTOUCHED).exists() == is_kept


def test_pipes_are_a_single_pass(tmp_path):
    video, source = y4m_bytes(130, tags="F2:1 Ip A1:1 C420jpeg"), tmp_path / "in.y4m"
    source.write_bytes(video)
    options = ["--jobs", 2, "--method", "visushrink", "--strength", 0, "--quiet"]
    out = run("denoise", source, "-", *options)
    assert out.stdout == video
    assert b"the output is a pipe or a device, so this is a single pass" in out.stderr
    into = run("denoise", "-", tmp_path / "out.y4m", *options, input=video)
    assert (tmp_path / "out.y4m").read_bytes() == video
    assert b"the input is a pipe, so this is a single pass" in into.stderr


def test_images_come_out_of_a_single_pass(needs_ffmpeg, tmp_path):
    source = long_clip(tmp_path / "in.mp4", frames=62, rate=1)
    summary = denoise(source, tmp_path / "frames", jobs=2, **UNTOUCHED)
    assert "the output is images, so this is a single pass in one process" in summary.warnings
    assert len(list((tmp_path / "frames").iterdir())) == 62


def test_opencv_is_resumed_but_not_shared_out(film, tmp_path):
    options = {"reader": "opencv", "codec": "ffv1", **UNTOUCHED}
    single_pass(film, tmp_path / "whole.mkv", **options)
    stop_at(120, film, tmp_path / "out.mkv", **options)
    summary = denoise(film, tmp_path / "out.mkv", jobs=2, **options)
    assert summary.resumed == 100
    assert any("OpenCV cannot seek" in warning for warning in summary.warnings)
    assert_same_frames(tmp_path / "whole.mkv", tmp_path / "out.mkv")


def test_a_folder_of_images_is_not_shared_out(film, tmp_path):
    (folder := tmp_path / "frames").mkdir()
    ffmpeg("-i", film, "-frames", 100, folder / "%d.png")
    summary = denoise(folder, tmp_path / "out.mkv", jobs=2, codec="ffv1", **UNTOUCHED)
    assert any("not images" in warning for warning in summary.warnings)
    assert_same_frames(folder, tmp_path / "out.mkv")


@pytest.mark.parametrize("where", ["here", "cluster"])
def test_damage_is_told_once_and_as_in_a_single_pass(needs_ffmpeg, scheduler, tmp_path, where):
    source = long_clip(tmp_path / "in.mkv", "-g", "30", "-crf", "12", frames=500)
    data = bytearray(source.read_bytes()[: source.stat().st_size * 9 // 10])
    data[len(data) // 2 : len(data) // 2 + 5000] = bytes(5000)
    source.write_bytes(data)
    expected = single_pass(source, tmp_path / "whole.mkv", **UNTOUCHED)
    workers = {"scheduler": scheduler} if where == "cluster" else {}
    found = denoise(source, tmp_path / "joined.mkv", **workers, **UNTOUCHED)
    assert "frames lost" in expected.warnings[0]
    assert [line for line in found.warnings if "seeking" not in line] == list(expected.warnings)
    whole, joined = (read_frames(tmp_path / name) for name in ("whole.mkv", "joined.mkv"))
    assert [frame.time for frame in joined] == [frame.time for frame in whole]


def test_no_jobs_are_refused(tmp_path):
    result = run("denoise", "in.mp4", tmp_path / "out.mp4", "--jobs", 0)
    assert_refused(result, 2, "jobs must be a whole number, 1 or more")
