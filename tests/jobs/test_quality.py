"""Segments in turn are exact. Side by side, no frame is more than 0.3 dB worse."""

import numpy as np
import pytest

from tests.jobs.clips import in_segments, lumas, single_pass, write_gray
from tests.scenes import PRESETS, noisy, pan, psnr
from tests.videos import ffmpeg
from vdenoise.jobs.plan import overlap

LIMIT = 0.3
SECONDS = "96/25"  # so that a clip of 112 frames has one join, where memory is full


def still(name="moon", count=112):
    return np.repeat(pan(name, count=1), count, 0)


def encoded(tmp_path, clip, crf):
    raw, path = write_gray(tmp_path / "raw.y4m", clip), tmp_path / "coded.mkv"
    ffmpeg("-i", raw, "-pix_fmt", "yuvj420p", "-crf", crf, "-threads", 1, path)
    return path


@pytest.fixture
def losses(tmp_path, scheduler):
    """What each frame loses on a cluster. It also checks that segments in turn change nothing."""

    def measure(clean, source, preset="balanced", seconds=SECONDS, **options):
        if isinstance(source, np.ndarray):
            source = write_gray(tmp_path / "in.y4m", source)
        whole, in_turn, on_workers = (tmp_path / f"{number}.y4m" for number in range(3))
        single_pass(source, whole, preset, threads=1, **options)
        in_segments(seconds, source, in_turn, preset, threads=1, **options)
        assert np.array_equal(lumas(in_turn), lumas(whole))
        in_segments(seconds, source, on_workers, preset, scheduler=scheduler, **options)
        return psnr(clean, lumas(whole)) - psnr(clean, lumas(on_workers))

    return measure


@pytest.mark.parametrize("preset", PRESETS)
def test_a_flat_still_and_very_noisy_scene(losses, preset):
    lost = losses(still(), noisy(still(), 25), preset)
    assert not lost[:96].any()
    assert 0 < np.abs(lost[96:]).max() < LIMIT


def test_that_scene_needs_a_long_preroll(losses, monkeypatch):
    monkeypatch.setattr(overlap, "PREROLL", 24)
    assert losses(still(), noisy(still(), 25)).max() > LIMIT


def test_a_slow_pan_with_joins_inside_chunks(losses):
    clean = pan("moon", count=100, step=(0.1, 0.4))
    assert losses(clean, noisy(clean, 25), seconds="29/25").max() < LIMIT


@pytest.mark.parametrize("preset", ["live", "balanced"])
def test_noise_that_a_codec_froze(needs_ffmpeg, tmp_path, losses, preset):
    clean = still("astronaut")
    source = encoded(tmp_path, noisy(clean, 8, blur=0.5), crf=25)
    assert losses(clean, source, preset).max() < LIMIT


@pytest.mark.parametrize("preset", ["live", "balanced"])
@pytest.mark.parametrize(("name", "sigma", "crf"), [("astronaut", 8, 25), ("coffee", 4, 20)])
def test_noise_that_a_codec_mostly_wiped_out(
    needs_ffmpeg, tmp_path, losses, preset, name, sigma, crf
):
    clean = pan(name, count=80, step=(0.1, 0.4))
    source = encoded(tmp_path, noisy(clean, sigma), crf)
    assert losses(clean, source, preset, "60/25").max() < LIMIT


def test_sure_let_has_settled_by_the_join(losses):
    clean = still("astronaut")
    assert losses(clean, noisy(clean), "live", sigma=15).max() < LIMIT


@pytest.mark.parametrize(
    "order",
    [np.arange(200) // 3, np.r_[:50, [50] * 145, 51:60], np.r_[:93, [93] * 5, 94:104]],
    ids=["each thrice", "a freeze of two segments", "repeats across the join"],
)
def test_repeated_frames(losses, order):
    clean = still("astronaut")
    assert losses(clean[order], noisy(clean, 25)[order]).max() < LIMIT


@pytest.mark.parametrize("order", [np.arange(208) // 4, np.r_[:50, [50] * 145, 51:60]])
def test_repeats_that_a_codec_altered(losses, order):
    clean = still("astronaut")
    clip = noisy(noisy(clean, 25)[order], 0.5, seed=1)
    assert losses(clean[order], clip).max() < LIMIT


@pytest.mark.parametrize("cut", [40, 49, 50])
def test_a_seam_near_a_cut(losses, cut):
    clean = np.concatenate([pan(count=cut), pan("coffee", count=58 - cut)])
    assert losses(clean, noisy(clean), seconds=2).max() < LIMIT


def test_a_letterbox_that_comes_and_goes_restarts_nothing(losses):
    """A single pass has long given it up. Had a segment found it, the engine would restart."""
    clean = still("astronaut")
    clip = noisy(clean)
    for number in range(20, 108):
        clip[number, : 28 - number // 4] = clean[number, : 28 - number // 4] = 16
    assert losses(clean, clip).max() < LIMIT


def test_a_letterbox_after_black_keeps_the_single_pass_s_chunks(losses):
    clean = still("astronaut")
    clip = noisy(clean)
    clip[:5] = clean[:5] = clip[:, :16] = clean[:, :16] = 16
    assert losses(clean, clip).max() < LIMIT


def test_interlaced_video(tmp_path, losses):
    clean = np.repeat(pan(count=1, shape=(256, 128)), 112, 0)
    source = write_gray(tmp_path / "fields.y4m", noisy(clean, 25), tags="It")
    assert losses(clean, source).max() < LIMIT


@pytest.mark.parametrize("method", ["multiframe", "pure-let", "lloyd-max"])
def test_published_methods_are_exact(tmp_path, method):
    source = write_gray(tmp_path / "in.y4m", noisy(pan(count=56, shape=(64, 64))))
    options = {"method": method, "levels": 2} | ({} if method == "lloyd-max" else {"spins": 1})
    expected = single_pass(source, tmp_path / "whole.y4m", **options)
    found = in_segments(2, source, tmp_path / "joined.y4m", **options)
    assert (tmp_path / "joined.y4m").read_bytes() == (tmp_path / "whole.y4m").read_bytes()
    assert found.sigma == pytest.approx(expected.sigma)
    assert found.bit_rate == pytest.approx(expected.bit_rate)
