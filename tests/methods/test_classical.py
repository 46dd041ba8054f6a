import numpy as np
import pytest
import pywt

import vdenoise
from tests.methods.pictures import denoise, noisy, psnr, scene
from vdenoise.methods import lloyd_max, sureshrink

SIGMA = 15
NOISY = noisy(scene(), SIGMA)
UNIVERSAL = SIGMA * np.sqrt(2 * np.log(NOISY.size))


def signal_variance(band):
    return max(np.mean(band**2) - SIGMA**2, 1e-9)


RULES = {
    "visushrink": lambda band: pywt.threshold(band, UNIVERSAL, "soft"),
    "visushrink-hard": lambda band: pywt.threshold(band, UNIVERSAL, "hard"),
    "bayesshrink": lambda band: pywt.threshold(band, SIGMA**2 / signal_variance(band) ** 0.5),
    "mmse": lambda band: band * signal_variance(band) / np.mean(band**2),
}


@pytest.mark.parametrize("method", RULES)
def test_a_rule_is_its_formula(method):
    moved = np.roll(NOISY.astype(float), 7, (0, 1))  # the grids differ by a sample at each level
    low, *levels = pywt.wavedec2(moved, "db4", "periodization", 3)
    shrunk = [tuple(map(RULES[method], level)) for level in levels]
    expected = pywt.waverec2([low, *shrunk], "db4", "periodization")
    result = denoise(NOISY, method, sigma=SIGMA, wavelet="db4", levels=3, border="periodic")
    np.testing.assert_allclose(np.roll(result, 7, (0, 1)), expected, atol=5e-3)


def test_sureshrink_finds_the_least_risk_unless_the_band_is_sparse():
    random = np.random.default_rng(0)
    noise = random.normal(size=1024).astype(np.float32)
    assert sureshrink.threshold(noise) == pytest.approx(np.sqrt(2 * np.log(1024)))
    sizes = np.abs(noise + random.laplace(0, 1.5, 1024).astype(np.float32))
    best = min(sizes, key=lambda t: np.sum(np.minimum(sizes, t) ** 2) - 2 * np.sum(sizes <= t))
    assert sureshrink.threshold(sizes) == pytest.approx(best)


def test_the_quantizers_are_those_of_max():
    np.testing.assert_allclose(lloyd_max.quantizer(1)[1:], [0.798], atol=1e-3)
    np.testing.assert_allclose(lloyd_max.quantizer(2)[2:], [0.453, 1.510], atol=1e-3)
    np.testing.assert_allclose(lloyd_max.quantizer(3)[4:], [0.245, 0.756, 1.344, 2.152], atol=1e-3)


def test_a_coefficient_takes_the_shortest_code_that_is_close_enough():
    ones = np.ones((1, 4, 4), np.float32)  # errors: 0.041, 0.26 and 0.060 at one to three bits
    assert lloyd_max.quantize(7 * ones, 0.1) == (pytest.approx(7 * 0.798 * ones, abs=0.01), 1)
    assert lloyd_max.quantize(ones, 0.01)[1] == 4
    assert lloyd_max.quantize(0 * ones, 0.01)[1] == 0


def test_more_bits_come_closer_to_the_mmse_estimate():
    target, rates, scores = denoise(NOISY, "mmse", sigma=SIGMA), [], []
    for distortion in (1, 0.1, 0.01):
        with vdenoise.Denoiser(method="lloyd-max", sigma=SIGMA, distortion=distortion) as denoiser:
            scores.append(psnr(target, *denoiser.push(NOISY)))
            rates.append(denoiser.bit_rate)
    assert (np.diff(rates) > 0.3).all()
    assert (np.diff(scores) > 3).all()
