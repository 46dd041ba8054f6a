from functools import cache

import numpy as np
import pytest
import tifffile

import vdenoise
from tests.methods.pictures import colour_scene, denoise, noisy, photons, scene

pytestmark = pytest.mark.filterwarnings("error")
CLEAN = np.stack([scene(48, 64)] * 4).astype(float)
NOISY = noisy(CLEAN, 10).astype(float)
METHODS = pytest.mark.parametrize("method", ["default", "interscale", "pure-let"])


def error(result):
    """After the first frame, and away from the corner that the tests spoil."""
    return np.sqrt(np.mean(np.square(result - CLEAN)[1:, 12:]))


@cache
def usual(method):
    return error(denoise(NOISY, method))


@METHODS
@pytest.mark.parametrize(
    ("place", "value", "dtype"),
    [
        (np.s_[0, 4, 4], 1e30, "f4"),
        (np.s_[2, 4, 4], 1e9, "f4"),
        (np.s_[:, :4], -3.4e38, "f4"),
        (np.s_[2, 4, 4], 1e300, "f8"),
    ],
)
def test_outliers_stay_and_spoil_nothing(method, place, value, dtype):
    stack = NOISY.astype(dtype)
    stack[place] = value
    result = denoise(stack, method)
    assert np.array_equal(result[place], stack[place])
    result[place] = 0
    assert error(result) < 1.1 * usual(method)


@METHODS
@pytest.mark.parametrize(
    ("first", "scale"), [(0, 1e-8), (1, 1e-8), (NOISY[0], 1e-8), (NOISY[0], 1e25)]
)
def test_the_first_frame_does_not_set_the_scale(method, first, scale):
    stack = (NOISY * scale).astype("f4")
    stack[0] = first
    assert error(denoise(stack, method) / scale) < 1.15 * usual(method)


@METHODS
@pytest.mark.parametrize(("offset", "dtype"), [(1e9, "f8"), (-1e12, "i8"), (5e6, "f4")])
def test_an_offset_changes_nothing(method, offset, dtype):
    result = denoise((NOISY + offset).round(0 if dtype == "i8" else 6).astype(dtype), method)
    assert error(result - offset) == pytest.approx(usual(method), rel=0.03)


def test_each_channel_has_its_own_offset_and_alpha_stays():
    image = np.dstack([noisy(colour_scene(48, 64), 10), NOISY[0]])
    offsets = [1e9, -3e11, 0, 1e9]
    result = vdenoise.denoise(image + offsets)
    assert np.array_equal(result[..., 3], image[..., 3] + 1e9)
    assert np.std((result - offsets - vdenoise.denoise(image))[..., :3]) < 1


def test_a_dark_offset_moves_with_the_samples():
    image, options = photons(CLEAN[0], 2).astype(float), {"gain": 2, "read_noise": 0}
    moved = denoise(image + 1e9, "pure-let", dark_offset=1e9, **options) - 1e9
    expected = denoise(image, "pure-let", dark_offset=0, **options)
    np.testing.assert_allclose(moved, expected, atol=0.01)


def test_an_outlier_leaves_a_black_frame_black():
    image = np.zeros((48, 64), "f4")
    image[4, 4] = 1e30
    np.testing.assert_allclose(vdenoise.denoise(image), image, atol=1e-6)


def test_a_bright_object_is_no_outlier():
    clean = np.zeros((64, 64))
    clean[16:40, 16:40] = 1e4
    image = np.random.default_rng(0).normal(clean, 0.5)
    assert (vdenoise.denoise(image) != image)[20:36, 20:36].mean() > 0.9


def test_a_live_stream_returns_each_image_at_once_whatever_its_scale():
    with vdenoise.Denoiser("live") as denoiser:
        for image, scale in zip(NOISY, [0, 1e-8, 1e20, 1], strict=True):
            assert len(denoiser.push(image * scale)) == 1
            assert denoiser.sigma["y"] == pytest.approx(10 * scale, rel=0.3, abs=0.01 * (not scale))


@METHODS
@pytest.mark.parametrize(("scale", "offset", "dtype"), [(1e-8, 0, "f4"), (1, 1e9, "f8")])
def test_a_tiff_comes_out_as_an_array_does(tmp_path, method, scale, offset, dtype):
    stack, source, output = NOISY * scale + offset, tmp_path / "in.tif", tmp_path / "out.tif"
    stack[0], stack[2, 4, 4] = 0, 1e30
    tifffile.imwrite(source, stack.astype(dtype), photometric="minisblack")
    vdenoise.denoise_file(source, output, method=method, threads=1, on_warning=lambda text: None)
    assert np.array_equal(tifffile.imread(output), denoise(stack.astype(dtype), method))
