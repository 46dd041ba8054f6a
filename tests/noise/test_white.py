import numpy as np
import pytest

from tests.methods.pictures import noisy, scene
from vdenoise.noise import white


@pytest.mark.parametrize("estimate", [white.mad, white.eigenfilter])
@pytest.mark.parametrize("sigma", [5, 15, 50])
def test_finds_the_deviation_even_beside_a_clipped_area(estimate, sigma):
    picture = noisy(scene(256, 256), sigma)
    assert estimate(picture) == pytest.approx(sigma, rel=0.06)
    picture[:150] = 255
    assert estimate(picture) == pytest.approx(sigma, rel=0.15)


def test_the_eigenfilter_is_not_misled_by_fine_stripes():
    y, x = np.mgrid[:200, :200]
    picture = noisy(30 * np.sin(2.5 * x + 2.2 * y), 3)
    assert white.eigenfilter(picture) == pytest.approx(3, rel=0.03)
    assert white.mad(picture) > 10


def test_covariance():
    mixing = np.array([[10, 0, 0], [6, 8, 0], [-3, 0, 4]])
    channels = np.tensordot(mixing, noisy(np.zeros((3, 256, 256)), 1), 1) + scene(256, 256)
    found = white.covariance(channels.astype(np.float32), white.eigenfilter)
    np.testing.assert_allclose(found, mixing @ mixing.T, atol=4)
