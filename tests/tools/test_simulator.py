"""The parts of `tools/fit` that need no PyTorch."""

import numpy as np
import pytest
from skimage import data

from tests.scenes import psnr
from tools.fit import camera, cases, codecs
from tools.fit.footage import Footage
from tools.fit.images import draw_image
from tools.fit.observations import observe
from tools.fit.tracks import draw_tracks

FOOTAGE = Footage([[data.chelsea()[:, time:][:, :300] for time in range(12)]], [data.astronaut()])
CLIP = np.float32([data.astronaut()[:96, 200:296]] * 6)


def test_a_seed_gives_one_case():
    first, again, other = (
        cases.draw_case(np.random.default_rng(seed), FOOTAGE, 64, 4).noisy[-1].planes[0]
        for seed in (1, 1, 2)
    )
    assert (first == again).all() and (first != other).any()


@pytest.mark.parametrize("seed", range(4))
def test_a_sensors_noise_has_the_level_asked_for_and_no_bias(seed):
    noise = camera.sensor_noise(np.random.default_rng(seed), CLIP, 5)[..., 0]
    assert (noise.std(), noise.mean()) == pytest.approx((5, 0), abs=0.75)


def test_a_temporal_filter_makes_noise_last():
    noise = np.random.default_rng(0).standard_normal(CLIP.shape, np.float32)
    memory = np.random.default_rng(4).uniform(0.1, 0.88)
    camera.filter_in_time(np.random.default_rng(4), CLIP, noise)
    assert np.mean(noise[-1] * noise[-2]) / noise[-2].var() == pytest.approx(memory, abs=0.03)


@pytest.mark.parametrize("name", codecs.VIDEO)
def test_each_codec_returns_the_frames_with_some_loss(monkeypatch, name):
    monkeypatch.setattr(codecs, "VIDEO", {name: 1})
    frames = [
        (np.uint8(np.roll(CLIP[0, ..., 1], 5 * t, 0)), *np.full((2, 48, 48), 128, "u1"))
        for t in range(5)
    ]
    found = codecs.round_trip(frames, *codecs.draw_encoder(np.random.default_rng(0), 5))
    assert all(28 < psnr(a[0], b[0]) < 60 for a, b in zip(frames, found, strict=True))


def test_what_is_fitted_on_holds_the_true_noise(monkeypatch):
    monkeypatch.setattr(cases, "NOISES", {"white": (1, (10, 10), 0)})
    monkeypatch.setattr(
        cases,
        "draw_clip",
        lambda rng, _, side, count, *__: np.float32(
            [data.astronaut()[:side, :side] / 2 + 64] * count
        ),
    )
    luma = observe(np.random.default_rng(0), FOOTAGE)[0]
    # White noise of sigma 10 in RGB or in YCbCr has between 30 and 100 of variance in luma.
    assert 30 < luma["spectra"][0].mean() / luma["unit"] < 105
    track = draw_tracks(np.random.default_rng(0), FOOTAGE, 3)[0]
    assert track.variances.mean() == pytest.approx(
        np.var(track.noisy - np.float32(track.clean)), rel=0.2
    )
    inputs, _, deviations, usual = draw_image(np.random.default_rng(0), FOOTAGE)
    assert inputs.shape == (72, 72, 32)
    assert usual < np.square(deviations, dtype=float).mean() / 3
