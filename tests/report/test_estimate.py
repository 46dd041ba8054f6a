"""The estimate against the truth, on pictures and noise that it was not fitted to."""

from itertools import product

import numpy as np
import pytest

import vdenoise
from tests.report.clips import denoise, noisy, pan, save
from tests.videos import ffmpeg
from vdenoise.engine import Engine
from vdenoise.frame import Frame, PixelFormat
from vdenoise.report.estimate.estimator import Estimator
from vdenoise.settings import Settings

CLEAN = pan(8, "coins", size=(128, 160))


def estimates(clip, pixel_format, dtype):
    frames = [Frame(tuple(planes.astype(dtype)), pixel_format) for planes in clip]
    with Engine(Settings(threads=1)) as engine:
        out = [ready for frame in frames for ready in engine.push(frame)] + [*engine.flush()]
    found = map(Estimator().estimate, frames, out, [*out[1:], None])
    return np.array([each["estimated_psnr"] for each in found]), np.array([f.planes for f in out])


@pytest.mark.parametrize("preset", ["live", "balanced", "best"])
def test_the_estimate_is_near_and_its_narrow_range_holds_most_frames(tmp_path, preset):
    misses, held = [], []
    for photo, speed, sigma in product(["coins", "moon", "cell"], [0, 3], [5, 20]):
        # Halved, so that the picture moves by a pixel and a half.
        clean = pan(6, photo, (192, 208), speed).reshape(6, 3, 96, 2, 104, 2).mean((3, 5))
        found = denoise(tmp_path, noisy(clean, sigma), clean, preset=preset, overwrite=True).columns
        low, high = found["estimated_psnr_low"], found["estimated_psnr_high"]
        misses += list(found["estimated_psnr"] - found["psnr"])
        held += list((low < found["psnr"]) & (found["psnr"] < high) & (high - low < 4))
    assert np.abs(misses).mean() < 1.25
    assert np.mean(held) > 0.75


@pytest.mark.parametrize("options", [{"strength": 0}, {"grain": 0.5}, {"chroma_strength": 0}])
def test_noise_that_is_left_in_on_purpose_is_counted(tmp_path, options):
    summary = denoise(tmp_path, noisy(CLEAN), CLEAN, **options).summary
    assert summary["estimated_psnr"] == pytest.approx(summary["psnr"], abs=0.75)


def after_a_codec(folder, sigma, crf):
    """The range's low end, the truth, and the range's high end."""
    clean, coded = save(folder / "clean.y4m", CLEAN), folder / "coded.mkv"
    ffmpeg("-i", save(folder / "in.y4m", noisy(CLEAN, sigma)), "-crf", crf, "-threads", 1, coded)
    summary = vdenoise.denoise_file(coded, folder / "out.y4m", reference=clean).report.summary
    return [summary[key] for key in ("estimated_psnr_low", "psnr", "estimated_psnr_high")]


def test_a_codec_widens_the_range(needs_ffmpeg, tmp_path):
    low, truth, high = after_a_codec(tmp_path, sigma=12, crf=20)
    assert low < truth < high
    assert 4 < high - low < 10


def test_noise_that_a_codec_has_frozen_leaves_the_range_wide_open(needs_ffmpeg, tmp_path):
    low, _, high = after_a_codec(tmp_path, sigma=6, crf=26)
    assert low < 40 and high > 60


def test_the_reference_plays_no_part_and_a_repeat_shares_its_frames_estimate(tmp_path):
    clip = noisy(CLEAN)[[0, 1, 1, 2]]
    blind = denoise(tmp_path, clip).columns["estimated_psnr"]
    informed = denoise(tmp_path, clip, CLEAN[[0, 1, 1, 2]], overwrite=True).columns
    assert blind.tolist() == informed["estimated_psnr"].tolist()
    assert blind[1] == blind[2] != blind[3]


@pytest.mark.parametrize(
    ("depth", "gain", "dtype"),
    [(16, 257, "u2"), (16, 4, "u2"), (None, 1e-20, "f4"), (None, 1e20, "f4")],
)
def test_the_scale_of_the_samples_does_not_matter(depth, gain, dtype):
    clip = noisy(CLEAN).round().clip(0, 255)
    usual, _ = estimates(clip, PixelFormat("yuv", 8), "u1")
    scaled, _ = estimates(clip * gain, PixelFormat("yuv", depth), dtype)
    shift = 20 * np.log10((65535 if depth else 1) / (255 * gain))
    assert scaled - shift == pytest.approx(usual, abs=0.5)


def test_rgb_is_estimated_as_well_as_yuv():
    def miss(clean, family):
        found, out = estimates(noisy(clean).round().clip(0, 255), PixelFormat(family, 8), "u1")
        return np.mean(found - 10 * np.log10(255**2 / np.square(out - clean).mean((1, 2, 3))))

    rgb = (CLEAN[:, :1] * np.reshape([1, 0.9, 0.8], (3, 1, 1))).round()
    assert miss(rgb, "rgb") == pytest.approx(miss(CLEAN, "yuv"), abs=0.75)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("options", [{}, {"sigma": 0}])
@pytest.mark.parametrize("shape", [(1, 3, 1, 1), (2, 3, 5, 300), (3, 3, 70, 70)])
def test_a_black_clip_has_a_high_and_finite_estimate(tmp_path, shape, options):
    assert 50 < denoise(tmp_path, np.zeros(shape), **options).summary["estimated_psnr"] < np.inf
