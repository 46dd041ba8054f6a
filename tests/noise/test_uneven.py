"""Pictures that one estimate does not suit, and detail that only many frames show."""

import numpy as np
import pytest
from scipy.ndimage import gaussian_filter

import vdenoise
from tests.scenes import denoised, noisy, pan, psnr, run, through_h264
from vdenoise.noise.brightness import Scale

SHAPE, WINDOW = (224, 256), np.s_[:, 101:197, 30:142]


def test_a_lamp_takes_only_the_last_knot():
    scale = Scale.covering(0, 150, 1000)
    assert scale.knots[-2] < 200 and 1000 <= scale.knots[-1] < 2000
    assert scale.place(scale.knots) == pytest.approx(range(17), abs=1e-3)


@pytest.mark.parametrize(("radius", "level"), [(1, 6000), (5, 1000), (30, 1000)])
def test_a_lamp_far_above_the_rest_costs_the_rest_nothing(radius, level):
    dim = (pan(count=6, shape=SHAPE) / 255) ** 2.2 * 150 + 1.5
    distance = np.hypot(*(np.indices(SHAPE) - 50))
    errors = []
    for clean in (dim, np.where(distance < radius, level, dim)):
        counts = (np.random.default_rng(1).poisson(clean) * 10 + 100).astype(np.uint16)
        error = (vdenoise.denoise(counts) - 100.0) / 10 - clean
        errors.append(np.square(error[:, distance > radius + 24]).mean())
    assert 10 * np.log10(errors[1] / errors[0]) < 0.4


def screen_recording(scroll, sigma):
    clean = np.rint(pan("camera", 8, (scroll, 0), SHAPE))
    clean[WINDOW] = pan(count=8, shape=(96, 112))
    clip = noisy(clean, 0)
    clip[WINDOW] = noisy(clean[WINDOW], sigma)
    return clean, clip


@pytest.mark.parametrize(("preset", "scroll"), [("balanced", 0), ("live", 0), ("balanced", 3)])
def test_a_noisy_window_is_denoised_as_if_alone_and_the_rest_stays(preset, scroll):
    clean, clip = screen_recording(scroll, 10)
    frames = run(clip, preset)
    found = np.array([frame.planes[0] for frame in frames])
    alone = psnr(clean[WINDOW], denoised(clip[WINDOW], preset))
    assert psnr(clean[WINDOW], found[WINDOW])[1:].mean() > alone[1:].mean() - 1.5
    assert psnr(clean[:, :90], found[:, :90]).min() > 48
    assert "noisy window" in frames[-1].notes[0].text


def test_a_window_is_found_after_a_codec(tmp_path):
    clean, clip = screen_recording(0, 10)
    clip = through_h264(clip, 18, tmp_path / "screen.mp4")
    found = denoised(clip, "balanced")
    assert psnr(clean[WINDOW], found[WINDOW]).mean() > psnr(clean[WINDOW], clip[WINDOW]).mean() + 4


def test_a_clean_video_in_a_window_is_no_noise():
    frames = run(clip := screen_recording(0, 0)[1], "balanced")
    assert psnr(clip, [frame.planes[0] for frame in frames]).mean() > 50
    assert not any(frame.notes for frame in frames)


def test_dense_snow_is_not_taken_for_noise():
    clean, rng = pan(count=6, shape=SHAPE), np.random.default_rng(0)
    starts, speeds = rng.random((800, 2)) * SHAPE, rng.normal((6, 0), 1.5, (800, 2))
    for time, frame in enumerate(clean):
        flakes = np.zeros(SHAPE)
        flakes[*((starts + time * speeds) % SHAPE).astype(int).T] = 150
        frame += gaussian_filter(flakes, 0.9)
    clip = noisy(clean, 2)
    told = psnr(clean, denoised(clip, "balanced", sigma=2)).mean()
    assert psnr(clean, denoised(clip, "balanced")).mean() > told - 2


def test_faint_stars_that_many_frames_agree_on_are_kept():
    points = np.zeros((160, 192))
    points[11:-8:19, 11:-8:19] = 1
    stars = gaussian_filter(points, 0.7)
    clean = np.array([60 + 20 * stars / stars.max()] * 20)
    found = denoised(noisy(clean), "balanced")
    assert (found[:, points > 0].mean() - 60) / 20 > 0.65
    assert psnr(clean, found).mean() > 50
