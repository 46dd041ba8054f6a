"""The methods that take neighbouring frames, and PURE-LET's noise parameters."""

import numpy as np
import pytest

import vdenoise
from tests.methods.pictures import denoise, noisy, photons, psnr, scene

both = pytest.mark.parametrize("method", ["multiframe", "pure-let"])
STILL = np.stack([scene()] * 5)


def test_multiframe_follows_a_pan():
    world = scene(160, 200)
    pan = np.stack([world[2 * t : 2 * t + 128, 5 * t : 5 * t + 128] for t in range(5)])
    alone, together = (
        psnr(pan, denoise(noisy(pan, 20), "multiframe", sigma=20, frames=n)) for n in (1, 5)
    )
    assert together > alone + 1.5


def test_pure_let_gains_from_neighbouring_slices():
    alone, together = (
        psnr(STILL, denoise(photons(STILL, 4), "pure-let", frames=n)) for n in (1, 3)
    )
    assert together > alone + 1.5


@both
@pytest.mark.parametrize("case", ["cut", "repeat"])
def test_a_useless_neighbour_does_no_harm(method, case):
    clean = np.stack([scene(), scene().T[::-1] if case == "cut" else scene()])
    stack = noisy(clean, 15)
    if case == "repeat":
        stack[1] = stack[0]
    assert psnr(clean, denoise(stack, method)) > psnr(clean, denoise(stack, method, frames=1)) - 0.3


def test_a_neighbour_that_shares_most_of_its_noise_does_no_harm():
    first = noisy(scene(), 15)
    stack = np.stack([first, noisy(first, 5, 1)])
    together, alone = (denoise(stack, "multiframe", frames=count)[0] for count in (5, 1))
    assert psnr(scene(), together) > psnr(scene(), alone) - 0.3


@both
@pytest.mark.parametrize(("preset", "delay"), [("live", 0), ("balanced", 2)])
def test_frames_come_out_in_order_after_the_look_ahead(method, preset, delay):
    with vdenoise.Denoiser(preset, method=method, frames=5, threads=1) as denoiser:
        pushed = [denoiser.push(noisy(scene(32, 32), 5, t) + 100 * t) for t in range(6)]
        results = [image for ready in pushed for image in ready] + denoiser.flush()
    assert [len(ready) for ready in pushed] == [0] * delay + [1] * (6 - delay)
    assert [round((each - scene(32, 32)).mean() / 100) for each in results] == list(range(6))


@pytest.mark.parametrize("side", [4, 8])
def test_neighbours_neither_dim_a_flash_nor_catch_it(side):
    clean, spot = STILL.copy(), np.s_[11 : 11 + side, 13 : 13 + side]
    clean[2][spot] += 80  # five deviations of the noise there
    alone, rise = (
        (denoise(photons(clean, 4), "pure-let", frames=n) - STILL)[:, *spot].mean((1, 2))
        for n in (1, 3)
    )
    assert rise[2] > 0.97 * alone[2] > 50
    assert np.abs(rise[[1, 3]]).max() < 0.08 * 80


@pytest.mark.parametrize("method", ["pure-let", "pure-let-undecimated"])
def test_fitted_parameters_do_as_well_as_true_ones_and_beat_white_noise(method):
    clean = (scene(192, 192) - 34) ** 2 / 100
    picture = photons(clean, 5, 100, 2)
    fitted, given, white = (
        psnr(clean + 100, denoise(picture, method, **options))
        for options in ({}, {"gain": 5, "dark_offset": 100, "read_noise": 2}, {"sigma": 17})
    )
    assert fitted > given - 0.3
    assert given > white + 1


def test_the_offset_of_signed_samples_is_in_their_own_values():
    picture = photons(scene(), 5, -300).astype(np.int16)
    options = {"gain": 5, "dark_offset": -300, "read_noise": 0}
    expected = denoise(picture.astype(np.float32), "pure-let", **options)
    np.testing.assert_allclose(denoise(picture, "pure-let", **options), expected, atol=0.501)
