"""With no options, H.264 and HEVC come out no larger than 1.25 times, unless that would show."""

import re
from contextlib import closing

import av
import numpy as np
import pytest

from tests.jobs.clips import UNTOUCHED, denoise, long_clip, stop_at
from tests.videos import CLEAN_SAMPLE, ffmpeg, file_psnr
from vdenoise.api import default_crf
from vdenoise.api.default_crf import fit_crf
from vdenoise.media.pyav.read import excerpts
from vdenoise.media.pyav.read.excerpts import CodedFrame, nearer_key_frames
from vdenoise.media.pyav.read.source import AvSource

pytestmark = pytest.mark.usefixtures("needs_ffmpeg")


def video_bytes(path):
    with av.open(path) as container:
        return sum(packet.size for packet in container.demux(video=0))


def crfs_in(path):
    """x264 and x265 write their options into the stream."""
    return {float(each) for each in re.findall(rb" crf=([\d.]+) ", path.read_bytes())}


def subpixel_efforts_in(path):
    """2 for x264's `veryfast`, and 1 for `superfast`."""
    return {int(each) for each in re.findall(rb" subme=(\d+) ", path.read_bytes())}


def outcome(source, folder, suffix=".mp4"):
    denoise(source, folder / f"out{suffix}", "live")
    denoise(source, folder / "lossless.y4m", "live")
    ratio = video_bytes(folder / f"out{suffix}") / video_bytes(source)
    return ratio, file_psnr(folder / "lossless.y4m", folder / f"out{suffix}")


@pytest.mark.parametrize(
    ("sizes", "psnrs", "crf"),
    [
        ((1.6, 0.4), (54, 48), 20),  # 0.7 of the input, with quality to spare
        ((5, 1.25), (46.4, 40.4), 19),  # too large, since 43.4 dB must hold
        ((2.5, 0.625), (47.2, 41.2), 20.5),  # the limits are at 19 and 21
        ((0.1, 0.02), (50, 44), 8),  # room for the best quality
        ((9, 9), (100, 100), 34),  # a blank picture
        ((1.6, 0.4), (30, 24), 8),
    ],
)
def test_the_crf_between_the_limits(sizes, psnrs, crf):
    assert fit_crf((14, 24), sizes, psnrs) == crf


@pytest.mark.parametrize("name", ["h264_rotate90.mov", "h264_multitrack_subs.mp4"])
def test_real_footage_meets_both_limits(test_data, tmp_path, name):
    ratio, decibels = outcome(test_data / "formats" / name, tmp_path)
    assert 0.5 < ratio <= 1.25
    assert decibels >= 43


def test_quality_wins_over_size(tmp_path):
    ffmpeg("-i", CLEAN_SAMPLE, "-vf", "scale=320:180", "-crf", 34, tmp_path / "in.mkv")
    ratio, decibels = outcome(tmp_path / "in.mkv", tmp_path, ".mkv")
    assert ratio > 1.25
    assert 43 <= decibels < 47


@pytest.mark.parametrize(("name", "effort"), [("h264_rotate90.mov", 1), ("h264_sar2x1.mp4", 2)])
def test_the_encoder_is_quick_unless_the_size_is_close(test_data, tmp_path, name, effort):
    denoise(test_data / "formats" / name, tmp_path / "out.mp4", "live")
    assert subpixel_efforts_in(tmp_path / "out.mp4") == {effort}
    settings = set((tmp_path / "out.mp4").read_bytes().replace(b"\0", b" ").split())
    assert {b"aq=1:0.50", b"cabac=%d" % (effort - 1)} <= settings  # the trial's CRF suits both


@pytest.mark.parametrize(
    ("interval", "fade", "starts"), [(200, 0, [0, 20]), (30, 0, [30, 120]), (200, 25, [40, 60])]
)
def test_excerpts_move_back_to_key_frames_but_not_into_a_fade(interval, fade, starts):
    coded = [CodedFrame(n, 10 if n < fade else 900, n % interval == 0) for n in range(200)]
    assert nearer_key_frames([40, 140], 20, coded) == starts


@pytest.mark.parametrize(("name", "interval"), [("in.mp4", 250), ("in.mp4", 25), ("in.ts", 250)])
@pytest.mark.parametrize("codec", ["libx264", "libx265"])
def test_skipping_to_an_excerpt_leaves_its_frames_exact(
    tmp_path, monkeypatch, codec, interval, name
):
    path, pattern = tmp_path / name, "testsrc2=size=64x64:rate=25:duration=4"
    ffmpeg("-f", "lavfi", "-i", pattern, "-c:v", codec, "-g", interval, path)
    with closing(AvSource(path, print)) as video:
        whole = [frame.planes[0] for frame in video.frames()]
    coded = excerpts.list_coded_frames(path, ["h264", "hevc"], None)
    with closing(AvSource(path, print, needed_from=coded[80].pts)) as skipping:
        assert 20 < len(list(skipping.frames())) < 90
    monkeypatch.setattr(excerpts, "nearer_key_frames", lambda starts, *_: starts)
    found = list(excerpts.read_excerpts(path, video.info, coded))
    assert [each.start for each in found] == [15, 65]
    for start, _, frames in found:
        assert np.array_equal([each.planes[0] for each in frames], whole[start : start + 20])


@pytest.mark.parametrize(
    ("name", "input_options", "options"),
    [("in.mkv", ["-c:v", "ffv1"], {}), ("in.mp4", ["-crf", 40], {"codec": "h264"})],
)
def test_other_input_and_a_named_codec_get_crf_8(tmp_path, name, input_options, options):
    source = long_clip(tmp_path / name, *input_options, frames=5)
    denoise(source, tmp_path / "out.mp4", **UNTOUCHED, **options)
    assert crfs_in(tmp_path / "out.mp4") == {8}


@pytest.mark.parametrize(
    ("name", "options", "size"),
    [
        ("in.h264", [], "64x400"),
        ("in.ts", ["-c:v", "libx264", "-g", 25], "64x400"),
        ("in.mp4", ["-vf", "scale=65:403", "-pix_fmt", "yuv444p"], "64x400"),
        ("in.mp4", ["-flags", "+ildct", "-vf", "setfield=tff"], "64x400"),
        ("in.mkv", ["-c:v", "libx265", "-x265-params", "log-level=none"], "64x64"),
    ],
)
def test_excerpts_are_taken_from_any_kind_of_stream(tmp_path, name, options, size):
    pattern = ["-f", "lavfi", "-i", f"testsrc2=size={size}:rate=25:duration=2"]
    ffmpeg(*pattern, *options, "-crf", 30, tmp_path / name)
    denoise(tmp_path / name, tmp_path / "out.mp4", **UNTOUCHED, depth=10)
    [crf] = crfs_in(tmp_path / "out.mp4")
    assert 8 < crf <= 34


def test_workers_choose_the_same_and_a_resumed_job_keeps_its_choice(tmp_path, monkeypatch):
    source = long_clip(tmp_path / "in.mp4", "-crf", 4)
    denoise(source, tmp_path / "whole.mp4", **UNTOUCHED, threads=1)
    [crf] = crfs_in(tmp_path / "whole.mp4")
    assert crf > 8
    denoise(source, tmp_path / "spread.mp4", **UNTOUCHED, jobs=2)
    stop_at(170, source, tmp_path / "resumed.mp4", **UNTOUCHED)
    monkeypatch.setattr(default_crf, "LEAST_PSNR", 60)  # as another release might
    assert denoise(source, tmp_path / "resumed.mp4", **UNTOUCHED).resumed >= 100
    assert crfs_in(tmp_path / "spread.mp4") == crfs_in(tmp_path / "resumed.mp4") == {crf}
    for name in ("whole", "spread", "resumed"):
        assert subpixel_efforts_in(tmp_path / f"{name}.mp4") == {1}
