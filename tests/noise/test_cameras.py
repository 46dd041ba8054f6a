"""Noise that lasts, is blotchy or is uneven, and detail that looks like noise."""

import cv2
import numpy as np
import pytest
from scipy.ndimage import gaussian_filter

from tests.scenes import GRAY, PRESETS, denoised, noisy, pan, photo, psnr, run_frames, through_h264
from tests.videos import read_frames
from vdenoise.engine import measure_noise
from vdenoise.frame import Frame, PixelFormat

SHAPE = (224, 256)


def measure(clip):
    return measure_noise(Frame((plane,), GRAY) for plane in clip)["y"]


def rounded(clip):
    return np.rint(clip).clip(0, 255).astype(np.uint8)


def lasting(shape, persistence, sigma=6):
    """As a camera's recursive filter leaves it."""
    noise = noisy(np.full(shape, 128), sigma, 0.4) - 128.0
    for time in range(1, len(noise)):
        noise[time] = persistence * noise[time - 1] + (1 - persistence**2) ** 0.5 * noise[time]
    return noise


@pytest.mark.parametrize("persistence", [0, 0.4, 0.75])
def test_noise_that_lasts_is_measured_whole(persistence):
    clean = np.repeat(pan("camera", 1, shape=SHAPE), 10, 0)
    found = measure(rounded(clean + lasting(clean.shape, persistence)))
    assert found.sigma == pytest.approx(6, rel=0.12)
    assert found.persistence == pytest.approx(persistence, abs=0.12)
    assert found.coding < 0.2


@pytest.mark.parametrize("preset", PRESETS)
def test_averaging_is_not_credited_with_noise_that_lasts(preset):
    clean = np.repeat(pan("camera", 1, shape=SHAPE), 12, 0)
    clip = rounded(clean + lasting(clean.shape, 0.75))
    assert psnr(clean, denoised(clip, preset))[4:].mean() > psnr(clean, clip).mean() + 4


@pytest.mark.parametrize(
    ("dot", "contrast", "sigma"), [(1, 70, 12), (4, 70, 4), (8, 70, 4), (1, 15, 2), (2, 15, 1)]
)
def test_dense_texture_at_rest_is_not_noise_that_lasts(dot, contrast, sigma):
    dots = np.random.default_rng(0).integers(-contrast, contrast, np.divide(SHAPE, dot).astype(int))
    clean = np.repeat(128 + np.kron(dots, np.ones((1, dot, dot))), 12, 0)
    clip = noisy(clean, sigma)
    assert measure(clip).sigma == pytest.approx(sigma, rel=0.15)
    assert (psnr(clean, denoised(clip, "balanced")) > psnr(clean, clip) + 3).all()


def test_a_codec_is_noticed(tmp_path):
    clip = noisy(pan(count=10, shape=SHAPE), 8, 0.3)
    assert measure(clip).coding < 0.15
    assert measure(through_h264(clip, 26, tmp_path / "phone.mp4")).coding > 0.5


def test_noise_that_is_stronger_on_one_side_is_measured_so():
    clean = pan("camera", shape=SHAPE)
    assert measure(noisy(clean, 8)).unevenness < 1.2
    assert 1.4 < measure(noisy(clean, np.linspace(6, 12, SHAPE[1]))).unevenness < 2.2


@pytest.mark.parametrize("count", [1, 8])
def test_colour_blotches_go(count):
    luma, rng = noisy(pan(count=count, shape=SHAPE), 4, 0.3), np.random.default_rng(0)
    blotches = gaussian_filter(rng.normal(size=(count, 2, 112, 128)), (0, 0, 2, 2))
    chroma = rounded(128 + 4 * blotches / blotches.std())
    layout = PixelFormat("yuv", 8, (1, 1))
    frames = [Frame((y, *uv), layout) for y, uv in zip(luma, chroma, strict=True)]
    last = run_frames(frames, "balanced")[-1]
    assert last.sigma["u"] == pytest.approx(4, rel=0.2)
    assert last.findings.noise["u"].by_scale[2] == pytest.approx(14, rel=0.25)
    assert np.std(last.planes[1:]) < 2


def rush(name, count=8):
    """A sharp, detailed scene that comes quickly nearer, the faster toward the bottom."""
    grid, views = np.float32(np.dstack(np.meshgrid(range(-128, 128), range(-112, 112)))), []
    for time in range(count):
        where = grid * (1.6 - time * (0.04 + grid[..., 1:] / 5000)) + [256 + 5.3 * time, 256]
        views.append(cv2.remap(photo(name), np.float32(where), None, cv2.INTER_LINEAR))
    return np.array(views)


@pytest.mark.parametrize("preset", PRESETS)
@pytest.mark.parametrize("name", ["grass", "gravel"])
def test_sharp_texture_in_motion_is_not_taken_for_noise(preset, name):
    clean = rush(name)
    clip = noisy(clean, 6, 0.3)
    assert psnr(clean, denoised(clip, preset)).mean() > psnr(clean, clip).mean() + 0.3
    assert psnr(rounded(clean), denoised(rounded(clean), preset)).mean() > 50


def test_soft_film_grain_is_not_lost_to_the_motion_search(test_data):
    frames = run_frames(read_frames(test_data / "real/video/old_film.mkv"), "balanced")
    assert np.median([frame.sigma["y"] for frame in frames[-8:]]) > 1.5  # as in the first frames
