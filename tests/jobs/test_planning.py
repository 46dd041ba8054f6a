"""Which runs go in segments, and where those end."""

from fractions import Fraction
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.cli.running import assert_refused, run
from tests.jobs.clips import UNTOUCHED, assert_same_frames, denoise, long_clip, single_pass, stop_at
from tests.scenes import GRAY, PRESETS, noisy, pan
from tests.videos import ffmpeg, read_frames, y4m_bytes
from vdenoise.frame import Frame
from vdenoise.jobs.margins import BESIDE_CUT, Margins
from vdenoise.jobs.marking import Marker
from vdenoise.jobs.recipe import Input, Recipe
from vdenoise.jobs.reel import Reel
from vdenoise.jobs.splitting import FEWEST_FRAMES, Splitter
from vdenoise.media.base import VideoInfo
from vdenoise.method_settings import MethodSettings
from vdenoise.settings import Encoding, Settings


def plan(clip, times=None, preset="balanced", rate=25):
    rows, columns = clip[0].shape
    info = VideoInfo(columns, rows, GRAY, Fraction(rate), Fraction(1, rate))
    times = times or [Fraction(number, rate) for number in range(len(clip))]
    frames = [Frame((plane,), GRAY, time) for plane, time in zip(clip, times, strict=True)]
    recipe = Recipe(Input(Path(), "av"), info, Settings(preset), MethodSettings(), Encoding(), "")
    margins = Margins.of(recipe)
    reel, segments = Reel(Marker(recipe).mark(frames), margins), []
    while first := reel.peek():
        judge = Splitter(recipe, margins, Fraction(10), first.mark.spot).boundary_before
        marks = [take.mark for take in (*reel.lead_in(), *reel.play_with_look_ahead(judge))]
        start, count = first.mark.spot.number, sum(mark.role == "own" for mark in marks)
        segments.append(SimpleNamespace(start=start, end=start + count, marks=marks))
    return segments


def test_segments_end_at_cuts_where_there_are_any():
    scenes = {"astronaut": 20, "coffee": 43, "camera": 71, "chelsea": 130}
    clean = np.concatenate(
        [pan(name, count, (0.1, 0.3), (72, 96)) for name, count in scenes.items()]
    )
    segments = plan(noisy(clean), rate=10)
    assert [segment.start for segment in segments] == [0, 63, 134, 228]  # 20 is too early
    assert [len(each.marks) - each.end + each.start for each in segments[:2]] == [
        BESIDE_CUT,
        2 * BESIDE_CUT,
    ]


def test_a_jerk_of_the_camera_is_no_cut():
    before, after = (pan("grass", 60, (0, 0), corner=(60, x)) for x in (100, 107))
    assert [each.start for each in plan(noisy(np.concatenate([before, after])), rate=10)] == [0, 96]


@settings(max_examples=25)
@given(
    st.lists(
        st.tuples(st.integers(1, 150), st.integers(1, 40), st.booleans()), min_size=1, max_size=5
    ),
    st.sampled_from(PRESETS),
)
def test_every_frame_is_in_one_segment_of_about_ten_seconds_at_most(runs, preset):
    rng, clip, times = np.random.default_rng(0), [], [Fraction(3)]
    ground = np.tile(np.arange(16) * 12, (16, 1))
    for count, hundredths, is_frozen in runs:
        fresh = (ground + rng.integers(0, 9, (count, 16, 16))).astype(np.uint8)
        clip += [fresh[0]] * count if is_frozen else list(fresh)
        times += [times[-1] + Fraction(hundredths * step, 100) for step in range(1, count + 1)]
    segments = plan(clip, times[:-1], preset)
    own = [mark.spot.number for each in segments for mark in each.marks if mark.role == "own"]
    assert own == list(range(len(clip)))
    for segment in segments:
        numbers = [mark.spot.number for mark in segment.marks]
        assert numbers == sorted(set(numbers))
        last = min(segment.end, len(clip) - 1) - 1  # the very last frame gets no segment of its own
        assert times[max(last, 0)] - times[segment.start] <= 10.55
    assert all(each.end - each.start >= FEWEST_FRAMES for each in segments[:-1])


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
    spread = {"scheduler": scheduler} if where == "cluster" else {}
    found = denoise(source, tmp_path / "joined.mkv", **spread, **UNTOUCHED)
    assert "frames lost" in expected.warnings[0]
    assert [line for line in found.warnings if "seeking" not in line] == list(expected.warnings)
    whole, joined = (read_frames(tmp_path / name) for name in ("whole.mkv", "joined.mkv"))
    assert [frame.time for frame in joined] == [frame.time for frame in whole]


def test_no_jobs_are_refused(tmp_path):
    result = run("denoise", "in.mp4", tmp_path / "out.mp4", "--jobs", 0)
    assert_refused(result, 2, "jobs must be a whole number, 1 or more")
