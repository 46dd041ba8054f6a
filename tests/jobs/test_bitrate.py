import numpy as np
import pytest

from tests.jobs.clips import (
    UNTOUCHED,
    assert_decodes_cleanly,
    denoise,
    in_segments,
    long_clip,
    stop_at,
)
from tests.videos import ffmpeg, probe


@pytest.fixture(scope="module")
def clip(needs_ffmpeg, tmp_path_factory):
    path = tmp_path_factory.mktemp("bitrate") / "in.y4m"
    return long_clip(path, "-chroma_sample_location", "left", frames=100, rate=25, size="96x64")


def run(source, output, **options):
    return in_segments(2, source, output, **UNTOUCHED, **options)


def bitrate_of(path):
    lines = ffmpeg("-i", path, "-c", "copy", "-f", "framecrc", "-").decode().splitlines()
    sizes = [int(line.split(",")[4]) for line in lines if line[0] != "#"]
    return 8 * 25 * np.mean(sizes)


@pytest.mark.parametrize(("codec", "rate"), [("h264", 60e3), ("hevc", 300e3), ("vp9", 100e3)])
def test_short_segments_meet_the_bit_rate(clip, tmp_path, codec, rate):
    summary = run(clip, output := tmp_path / "out.mp4", codec=codec, bitrate=rate)
    assert bitrate_of(output) == pytest.approx(rate, rel=0.06)
    assert (summary.warnings, len(probe(output)["frames"])) == ((), 100)
    assert_decodes_cleanly(output)


def test_a_short_clip_meets_it_too(clip, tmp_path):
    denoise(clip, output := tmp_path / "out.mp4", bitrate="60k", end=1, **UNTOUCHED)
    assert bitrate_of(output) == pytest.approx(60e3, rel=0.06)


def test_a_bit_rate_out_of_reach_is_warned_of_and_another_starts_the_job_again(clip, tmp_path):
    stop_at(60, clip, output := tmp_path / "out.mp4", run=run, bitrate="100k")
    changed, missed = run(clip, output, bitrate="50M").warnings
    assert "the settings have changed (bitrate)" in changed
    assert "the encoder comes no nearer to 50000 kb/s" in missed
