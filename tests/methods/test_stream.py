"""What every method owes its caller."""

import numpy as np
import pytest

import vdenoise
from tests.methods.pictures import colour_scene, denoise, noisy, psnr, scene
from vdenoise.methods.settings import METHODS

every_method = pytest.mark.parametrize("method", METHODS)
CLEAN = scene(75, 101)
NOISY = noisy(CLEAN, 15)


@every_method
def test_measures_the_noise_removes_it_and_keeps_the_mean(method):
    with vdenoise.Denoiser(method=method, threads=1) as denoiser:
        [result] = denoiser.push(NOISY) + denoiser.flush()
        assert denoiser.sigma["y"] == pytest.approx(15, rel=0.07)
    least = (
        0.5 if method.startswith("visushrink") else 2.5 if method in ("mmse", "lloyd-max") else 4
    )
    assert psnr(CLEAN, result) > psnr(CLEAN, NOISY) + least
    assert result.mean() == pytest.approx(NOISY.mean(), abs=1e-3)


@every_method
def test_threads_do_not_change_the_result(method):
    stack = noisy(np.stack([colour_scene(40, 48)] * 2), 15)
    assert np.array_equal(denoise(stack, method), denoise(stack, method, threads=3))


@every_method
@pytest.mark.parametrize("sigma", [None, 10])
def test_tiny_and_flat_pictures(method, sigma):
    for shape in [(1, 1), (1, 9), (2, 2), (7, 5), (2, 3, 9)]:
        picture = noisy(np.full(shape, 100), 10)
        assert np.abs(denoise(picture, method, sigma=sigma) - picture).max() < 60
    for level in (0, 255):
        flat = np.full((16, 16), level, np.uint8)
        assert np.array_equal(denoise(flat, method, sigma=sigma), flat)


@every_method
def test_an_overstated_sigma_blurs_but_does_not_amplify(method):
    picture = noisy(CLEAN, 1)
    assert np.abs(denoise(picture, method, sigma=30) - picture).max() < np.ptp(picture)


@pytest.mark.parametrize("method", ["interscale", "undecimated", "pure-let"])
@pytest.mark.parametrize(("scale", "shift"), [(1e-20, 0), (1e25, 0), (1, -5000)])
def test_floats_are_neither_rescaled_nor_clipped(method, scale, shift):
    result = denoise(NOISY * scale + shift, method)
    np.testing.assert_allclose((result - shift) / scale, denoise(NOISY, method), atol=0.05)


def test_alpha_and_strength_0_are_untouched_and_grain_is_kept():
    image = np.dstack([noisy(colour_scene(), 15), noisy(scene(), 15)]).clip(0, 255).astype(np.uint8)
    assert np.array_equal(denoise(image, "intercolor")[..., 3], image[..., 3])
    assert np.array_equal(denoise(image, "intercolor", strength=0), image)
    expected = 0.25 * NOISY + 0.75 * denoise(NOISY, "interscale")
    np.testing.assert_allclose(denoise(NOISY, "interscale", grain=0.25), expected, atol=1e-3)


def test_a_letterbox_stays_flat_and_does_not_change_the_picture():
    expected = np.pad(denoise(NOISY, "interscale"), [(20, 20), (0, 9)])
    assert np.array_equal(denoise(np.pad(NOISY, [(20, 20), (0, 9)]), "interscale"), expected)


def test_mirrored_borders_keep_opposite_edges_apart():
    clean = np.tile(np.linspace(0, 200, 128), (128, 1))
    mirror, periodic = (
        psnr(clean[:, [0, -1]], denoise(noisy(clean, 15), "interscale", border=border)[:, [0, -1]])
        for border in ("mirror", "periodic")
    )
    assert mirror > periodic + 3


def test_grey_in_rgb_stays_grey():
    result = denoise(np.dstack([NOISY] * 3), "intercolor")
    np.testing.assert_allclose(result, np.dstack([denoise(NOISY, "interscale")] * 3), atol=1e-2)


@pytest.mark.parametrize("method", ["intercolor", "undecimated"])
def test_a_full_covariance_is_used_or_measured(method):
    mixing = np.array([[20, 0, 0], [15, 6, 0], [5, -3, 6]])
    clean = colour_scene()
    picture = clean + noisy(np.zeros_like(clean), 1) @ mixing.T
    full = mixing @ mixing.T
    given, diagonal, measured = (
        psnr(clean, denoise(picture, method, covariance=each, channel_order="rgb"))
        for each in (full, np.diag(full.diagonal()), None)
    )
    assert given > diagonal + 2
    assert measured > given - 0.5


def test_nan_is_named():
    picture = NOISY.copy()
    picture[3, 7] = np.nan
    with pytest.raises(vdenoise.UsageError, match="row 3, column 7 is nan"):
        denoise(picture, "interscale")


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"method": "bm3d"}, "must be one of default, visushrink"),
        ({"levels": 3}, "levels does not apply to the default method"),
        ({"method": "filterbank", "wavelet": "haar"}, "wavelet does not apply to filterbank"),
        ({"method": "pure-let", "wavelet": "sym8"}, "wavelet does not apply"),
        ({"method": "undecimated", "spins": 2}, "spins does not apply"),
        ({"method": "interscale", "wavelet": "bior2.2"}, "not 'bior2.2'"),
        ({"method": "interscale", "levels": 0}, "from 1 to 10"),
        ({"method": "interscale", "border": "zero"}, "mirror or periodic"),
        ({"method": "multiframe", "frames": 4}, "must be odd"),
        ({"method": "pure-let", "gain": -1}, "0 or more"),
        ({"method": "pure-let", "gain": 1, "sigma": 1}, "sigma or gain, not both"),
        ({"method": "intercolor", "covariance": [[1]]}, "3 x 3"),
        ({"method": "intercolor", "covariance": -np.eye(3)}, "positive"),
        ({"method": "intercolor", "chroma_strength": 2}, "needs YUV"),
    ],
)
def test_an_option_that_means_nothing_is_refused(options, cause):
    with pytest.raises(vdenoise.UsageError, match=cause):
        vdenoise.denoise(colour_scene(16, 16), **options)
