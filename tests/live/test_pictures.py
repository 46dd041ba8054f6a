import numpy as np
import pytest

from vdenoise.frame import Frame
from vdenoise.live import pictures


@pytest.mark.parametrize(("height", "width"), [(1, 1), (6, 10), (7, 9), (8, 5)])
def test_red_becomes_the_red_of_bt601_in_the_limited_range_and_comes_back(height, width):
    red = np.full((height, width, 3), (0, 0, 255), np.uint8)
    planes = pictures.to_planes(red)
    half = (height + 1) // 2, (width + 1) // 2
    assert [plane.shape for plane in planes] == [(height, width), half, half]
    assert [plane.mean() for plane in planes] == pytest.approx([81.5, 90, 240], abs=0.5)
    back = pictures.to_bgr(Frame(planes, pictures.FORMAT))
    np.testing.assert_allclose(back, red, atol=1)
