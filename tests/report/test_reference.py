"""Comparisons that cannot mean anything say why, and those that can raise no alarm."""

import numpy as np
import pytest
from scipy.ndimage import gaussian_filter

import vdenoise
from tests.report.clips import compare, noisy, pan, save
from tests.videos import CLEAN_SAMPLE, ffmpeg, make
from vdenoise import InputError, VdenoiseWarning


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        (["-s", "32x24"], r"size: .*clean.y4m is 64x48 and .*test.y4m is 32x24"),
        (["-pix_fmt", "yuv420p10le", "-strict", "-1"], "depth: .* is 8-bit and .* is 10-bit"),
        (["-pix_fmt", "yuv444p"], "layout: .* is YUV 4:2:0 and .* is YUV 4:4:4"),
        (["-color_range", "pc"], "range: .* is limited and .* is full"),
    ],
)
def test_another_format_is_refused(needs_ffmpeg, tmp_path, options, cause):
    usual = ["-pix_fmt", "yuv420p", "-color_range", "tv"]
    paths = make(tmp_path / "clean.y4m", *usual), make(tmp_path / "test.y4m", *usual, *options)
    with pytest.raises(InputError, match=cause):
        vdenoise.compare(*paths, reports=tmp_path / "report.csv")
    assert set(tmp_path.iterdir()) == set(paths)


def test_another_range_is_found_without_tags(tmp_path):
    limited = pan()
    full = (limited - 16) * 255 / 219
    with pytest.raises(InputError, match=r"range.* is limited and .* is full"):
        compare(tmp_path, limited, noisy(full))
    with pytest.raises(InputError, match=r"range.* is full and .* is limited"):
        compare(tmp_path, full, noisy(limited))


def test_a_lone_tag_that_the_samples_belie_is_a_warning(tmp_path):
    paths = save(tmp_path / "a.y4m", pan()), save(tmp_path / "b.y4m", pan(), "XCOLORRANGE=FULL")
    with pytest.warns(VdenoiseWarning, match="only one .* full range"):
        assert vdenoise.compare(*paths).summary["identical_frames"] == 24


@pytest.mark.parametrize(("clean", "test"), [(24, 20), (20, 24)])
def test_another_length_is_named_and_the_shared_frames_are_scored(tmp_path, clean, test):
    report = compare(tmp_path, pan(clean), pan(test) + 5)
    [warning] = report.summary["warnings"]
    assert "lengths differ" in warning
    assert f"has {clean} frames and {tmp_path / 'test.y4m'} has {test}" in warning
    assert [row["psnr"] is not None for row in report.frames] == [i < 20 for i in range(test)]
    assert report.summary["psnr"] == pytest.approx(20 * np.log10(255 / 5))


@pytest.mark.parametrize("sigma", [0, 25])
@pytest.mark.parametrize(
    ("offset", "length"), [(3, 24), (1, 6), (-1, 24), (-7, 24), (40, 140), (-70, 200)]
)
def test_an_offset_is_found_and_applied(tmp_path, offset, length, sigma):
    film = pan(length + abs(offset))
    clean, test = film[max(-offset, 0) :], noisy(film[max(offset, 0) :], sigma)
    with pytest.raises(InputError, match=f"offset of {offset} frames?; use --offset {offset}$"):
        compare(tmp_path, clean, test)
    summary = compare(tmp_path, clean, test, offset=offset).summary
    assert summary["psnr_p5"] > (19.5 if sigma else 100)
    assert summary["warnings"] == []


def test_an_offset_is_found_in_compressed_video(needs_ffmpeg, tmp_path):
    late = tmp_path / "late.mp4"
    ffmpeg("-i", CLEAN_SAMPLE, "-vf", "trim=start_frame=3,setpts=PTS-STARTPTS", "-crf", 36, late)
    with pytest.raises(InputError, match="offset of 3 frames"):
        vdenoise.compare(CLEAN_SAMPLE, late)


@pytest.mark.parametrize(
    "shown",
    [np.arange(60) // 2, np.maximum(np.arange(200) - 150, 0)],
    ids=["every frame twice", "a long still start"],
)
def test_an_offset_is_found_among_repeated_frames(tmp_path, shown):
    film = pan(60)[shown]
    with pytest.raises(InputError, match="offset of 3 frames"):
        compare(tmp_path, film, noisy(film[3:]))


@pytest.mark.parametrize("lost", [10, 60, 170])
def test_frames_after_a_lost_one_are_not_scored(tmp_path, lost):
    clean = pan(200)
    report = compare(tmp_path, clean, np.delete(clean, lost, 0) + 5, reports=tmp_path / "r.html")
    [warning] = report.summary["warnings"]
    assert f"at frame {lost}, to an offset of 1 frame" in warning
    assert np.isfinite(report.columns["psnr"]).tolist() == [i < lost for i in range(199)]
    assert report.summary["psnr_p5"] == pytest.approx(20 * np.log10(255 / 5))


def test_a_given_offset_is_obeyed_and_questioned(tmp_path):
    summary = compare(tmp_path, pan(30), pan(30)[3:], offset=1).summary
    assert "offset of 3 frames" in summary["warnings"][0]
    assert summary["psnr"] < 30


def test_an_offset_past_the_end_is_refused(tmp_path):
    with pytest.raises(InputError, match=r"offset of 9 pairs no frames: .* has 5 frames"):
        compare(tmp_path, pan(5), pan(5), offset=9)


def test_another_film_is_called_so(tmp_path):
    [warning] = compare(tmp_path, pan(), pan(photo="gravel")).summary["warnings"]
    assert "show different pictures" in warning


@pytest.mark.parametrize(
    "spoil",
    [
        lambda clip: noisy(clip, 50),
        lambda clip: gaussian_filter(clip, (1.5, 0, 2, 2)),
        lambda clip: 0.6 * clip + 0.4 * np.concatenate([clip[:1], clip[:-1]]),
        lambda clip: clip[np.arange(len(clip)) // 2 * 2],
        lambda clip: clip[[*range(10), *[10] * 12, *range(22, len(clip))]],
        lambda clip: clip * 0.86,
    ],
    ids=["deep noise", "blur", "ghosts", "half the rate", "a freeze", "darker"],
)
@pytest.mark.parametrize(
    "clean",
    [pan(70), pan(70, speed=0), pan(70) * np.linspace(1, 0, 70)[:, None, None, None]],
    ids=["pan", "still", "fade"],
)
def test_a_bad_copy_is_scored_without_an_alarm(tmp_path, clean, spoil):
    assert compare(tmp_path, clean, spoil(clean)).summary["warnings"] == []
