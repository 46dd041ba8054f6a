import numpy as np
import pytest
from scipy.ndimage import gaussian_filter
from skimage import data

import vdenoise
from tests.scenes import denoised, noisy, pan, psnr, run_frames
from vdenoise.engine import finishing, refinement
from vdenoise.frame import Frame, PixelFormat

CLEAN = data.coffee()[100:324, 150:406] * 0.8 + 25


def photograph():
    """With grain, and blotches of colour."""
    grain, blotches = np.random.default_rng(0).normal(size=(2, *CLEAN.shape))
    noise = 14 * gaussian_filter(grain[..., :1], 0.6) + 30 * gaussian_filter(
        blotches, (1.5, 1.5, 0)
    )
    return np.rint(CLEAN + noise).clip(0, 255).astype(np.uint8)


def leave_out(monkeypatch):
    monkeypatch.setattr(finishing, "refine", lambda channels, results: results)


def test_it_improves_a_photo_and_keeps_its_mean(monkeypatch):
    refined = vdenoise.denoise(photograph())
    leave_out(monkeypatch)
    plain = vdenoise.denoise(photograph())
    errors = [np.mean((each - CLEAN) ** 2) for each in (plain, refined)]
    assert 10 * np.log10(errors[0] / errors[1]) > 0.3
    assert refined.mean((0, 1)) == pytest.approx(plain.mean((0, 1)), abs=0.05)


def test_tiles_leave_no_seam(monkeypatch):
    image = np.float32(photograph()[:-3, :-5])
    whole = vdenoise.denoise(image)
    monkeypatch.setattr(refinement, "TILE", 64)
    assert np.abs(vdenoise.denoise(image) - whole).max() < 1e-3


@pytest.mark.parametrize("subsampling", [(0, 1), (1, 1), (0, 2)])
def test_subsampled_chroma_of_an_odd_size(subsampling):
    shape = [-(-size >> halvings) for size, halvings in zip((141, 187), subsampling, strict=True)]
    clean = [pan(count=1, shape=(141, 187))[0], *[np.full(shape, 120)] * 2]
    frame = Frame(
        tuple(noisy(p, seed=i) for i, p in enumerate(clean)), PixelFormat("yuv", 8, subsampling)
    )
    [result] = run_frames([frame], "balanced")
    for truth, before, after in zip(clean, frame.planes, result.planes, strict=True):
        assert psnr(truth, after) > psnr(truth, before) + 4


def test_frames_with_neighbours_do_without_it(monkeypatch):
    clip = noisy(np.concatenate([pan("astronaut", 2), pan("coffee", 1), pan("camera", 2)]))
    usual = denoised(clip, "balanced")
    leave_out(monkeypatch)
    assert list((denoised(clip, "balanced") != usual).any((1, 2))) == [0, 0, 1, 0, 0]
