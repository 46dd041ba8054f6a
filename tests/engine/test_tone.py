import numpy as np
import pytest
from skimage import data

import vdenoise

CLEAN = data.coffee()[100:292, 150:406] * 0.6 + 50


def mean_shift(noisy, to):
    noisy = np.rint(noisy).clip(0, 255).astype(np.uint8)
    return vdenoise.denoise(noisy).mean((0, 1)) - (noisy if to is None else to).mean((0, 1))


def test_a_photo_gets_back_the_light_that_its_tone_curve_took():
    light = (CLEAN / 255) ** 2.2
    shot = np.random.default_rng(0).normal(light, np.sqrt(0.01 * light + 0.03**2))
    noisy = 255 * shot.clip(0, 1) ** (1 / 2.2)
    lost = (CLEAN - noisy).mean((0, 1))
    assert lost.mean() > 3
    assert np.abs(mean_shift(noisy, CLEAN)).max() < 0.3 * lost.mean()


@pytest.mark.parametrize("kind", ["gaussian", "photons"])
def test_other_noise_keeps_its_mean(kind):
    rng = np.random.default_rng(0)
    noisy = rng.normal(CLEAN, 15) if kind == "gaussian" else 8 * rng.poisson(CLEAN / 20)
    assert np.abs(mean_shift(noisy, None)).max() < 0.05
