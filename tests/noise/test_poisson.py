import numpy as np
import pytest

from tests.methods.pictures import noisy, photons
from vdenoise.noise.poisson import NoiseLine, fit_line, measure_blocks

RAMP = np.tile(np.linspace(0, 400, 384), (384, 1))
TRUE = {"gain": 3, "offset": 100, "read_noise": 8}


@pytest.mark.parametrize("given", [[], ["gain"], ["offset"], ["offset", "read_noise"]])
def test_the_line_is_fitted_around_whatever_is_given(given):
    line = fit_line(measure_blocks(photons(RAMP, **TRUE)), **{name: TRUE[name] for name in given})
    assert line.gain == pytest.approx(3, rel=0.03)
    assert line.variance(100) == pytest.approx(64, rel=0.1)


def test_all_three_given_need_no_data():
    assert fit_line(np.empty((2, 0)), **TRUE) == NoiseLine(3, 64 - 300, 64, 64)


def test_white_noise_has_no_gain():
    line = fit_line(measure_blocks(noisy(RAMP, 10)))
    assert [line.variance(60), line.variance(180)] == pytest.approx([100, 100], rel=0.03)


def test_a_neighbour_cancels_texture():
    clean = RAMP * np.random.default_rng(5).uniform(0.5, 1.5, RAMP.shape)
    first, second = (photons(clean, 3, seed=seed) for seed in (0, 1))
    assert fit_line(measure_blocks(first, second)).gain == pytest.approx(3, rel=0.03)
