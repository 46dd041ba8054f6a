import numpy as np
import pytest

from tools.measure import bits_saved


def test_the_least_rate_is_read_from_the_rising_part_of_a_ladder():
    points = {20: (1600, 31), 24: (400, 34), 28: (100, 30)}
    assert bits_saved.least_rate(points, 32) == pytest.approx(200)
    assert np.isnan(bits_saved.least_rate(points, 35))


def test_denoising_saves_bits_at_the_default_quantizer(rows):
    bits_saved.main(["--frames=6", "--size=128x72"])
    figures = dict(zip(*rows(), strict=True))
    noisy, denoised = (int(figures[f"{f}, by default"].split()[0]) for f in ("Noisy", "Denoised"))
    assert denoised < noisy / 2
