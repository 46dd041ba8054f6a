"""No frame is more than 0.2 dB worse for being in a segment."""

import numpy as np
import pytest

from tests.jobs.clips import in_segments, lumas, single_pass, write_gray
from tests.scenes import PRESETS, noisy, pan, psnr
from tests.videos import ffmpeg
from vdenoise.jobs import margins

LIMIT = 0.2
SECONDS = "96/25"  # so that a clip of 112 frames has one join, where memory is full


def still(name="moon", count=112):
    return np.repeat(pan(name, count=1), count, 0)


def encoded(tmp_path, clip, crf):
    raw, path = write_gray(tmp_path / "raw.y4m", clip), tmp_path / "coded.mkv"
    ffmpeg("-i", raw, "-pix_fmt", "yuvj420p", "-crf", crf, "-threads", 1, path)
    return path


def losses(tmp_path, clean, source, preset="balanced", seconds=SECONDS, **options):
    if isinstance(source, np.ndarray):
        source = write_gray(tmp_path / "in.y4m", source)
    options |= {"threads": 1, "overwrite": True}
    single_pass(source, tmp_path / "whole.y4m", preset, **options)
    in_segments(seconds, source, tmp_path / "joined.y4m", preset, **options)
    return psnr(clean, lumas(tmp_path / "whole.y4m")) - psnr(clean, lumas(tmp_path / "joined.y4m"))


@pytest.mark.parametrize("preset", PRESETS)
def test_a_flat_still_and_very_noisy_scene(tmp_path, preset):
    lost = losses(tmp_path, still(), noisy(still(), 25), preset)
    assert not lost[:96].any()
    assert 0 < np.abs(lost[96:]).max() < LIMIT


def test_that_scene_needs_the_distant_frames(tmp_path, monkeypatch):
    monkeypatch.setitem(margins.DISTANT, "balanced", 0)
    assert losses(tmp_path, still(), noisy(still(), 25)).max() > LIMIT


def test_a_slow_pan_with_joins_inside_chunks(tmp_path):
    clean = pan("moon", count=100, step=(0.1, 0.4))
    assert losses(tmp_path, clean, noisy(clean, 25), seconds="29/25").max() < LIMIT


@pytest.mark.parametrize("preset", ["live", "balanced"])
def test_noise_that_a_codec_froze(needs_ffmpeg, tmp_path, preset):
    clean = still("astronaut")
    source = encoded(tmp_path, noisy(clean, 8, blur=0.5), crf=25)
    assert losses(tmp_path, clean, source, preset).max() < LIMIT


@pytest.mark.parametrize("preset", ["live", "balanced"])
@pytest.mark.parametrize(("name", "sigma", "crf"), [("astronaut", 8, 25), ("coffee", 4, 20)])
def test_noise_that_a_codec_mostly_wiped_out(needs_ffmpeg, tmp_path, preset, name, sigma, crf):
    clean = pan(name, count=80, step=(0.1, 0.4))
    source = encoded(tmp_path, noisy(clean, sigma), crf)
    assert losses(tmp_path, clean, source, preset, "60/25").max() < LIMIT


def test_sure_let_has_learnt_by_the_join(tmp_path):
    clean = still("astronaut")
    assert losses(tmp_path, clean, noisy(clean), "live", sigma=15).max() < LIMIT


@pytest.mark.parametrize(
    "order",
    [np.arange(200) // 3, np.r_[:50, [50] * 145, 51:60], np.r_[:93, [93] * 5, 94:104]],
    ids=["each thrice", "a freeze of two segments", "repeats across the join"],
)
def test_repeated_frames(tmp_path, order):
    clean = still("astronaut")
    assert losses(tmp_path, clean[order], noisy(clean, 25)[order]).max() < LIMIT


@pytest.mark.parametrize("order", [np.arange(208) // 4, np.r_[:50, [50] * 145, 51:60]])
def test_repeats_that_a_codec_altered(tmp_path, order):
    clean = still("astronaut")
    clip = noisy(noisy(clean, 25)[order], 0.5, seed=1)
    assert losses(tmp_path, clean[order], clip).max() < LIMIT


def test_a_segment_that_starts_at_a_cut_is_exact(tmp_path):
    clean = np.concatenate([pan(count=43), pan("coffee", count=41), pan("camera", count=20)])
    assert not losses(tmp_path, clean, noisy(clean)).any()


def test_bars_that_come_and_go_restart_nothing(tmp_path):
    """A single pass has long given these up. Had a segment found them, it would start afresh."""
    clean = still("astronaut")
    clip = noisy(clean)
    for number in range(20, 108):
        clip[number, : 28 - number // 4] = clean[number, : 28 - number // 4] = 16
    assert losses(tmp_path, clean, clip).max() < LIMIT


def test_a_letterbox_after_black_keeps_the_single_pass_s_beat(tmp_path):
    clean = still("astronaut")
    clip = noisy(clean)
    clip[:5] = clean[:5] = clip[:, :16] = clean[:, :16] = 16
    assert losses(tmp_path, clean, clip).max() < LIMIT


def test_interlaced_video(tmp_path):
    clean = np.repeat(pan(count=1, shape=(256, 128)), 112, 0)
    source = write_gray(tmp_path / "fields.y4m", noisy(clean, 25), tags="It")
    assert losses(tmp_path, clean, source).max() < LIMIT


@pytest.mark.parametrize("method", ["multiframe", "pure-let", "lloyd-max"])
def test_published_methods_are_exact(tmp_path, method):
    source = write_gray(tmp_path / "in.y4m", noisy(pan(count=56, shape=(64, 64))))
    options = {"method": method, "levels": 2} | ({} if method == "lloyd-max" else {"spins": 1})
    expected = single_pass(source, tmp_path / "whole.y4m", **options)
    found = in_segments(2, source, tmp_path / "joined.y4m", **options)
    assert (tmp_path / "joined.y4m").read_bytes() == (tmp_path / "whole.y4m").read_bytes()
    assert found.sigma == pytest.approx(expected.sigma)
    assert found.bit_rate == pytest.approx(expected.bit_rate)
