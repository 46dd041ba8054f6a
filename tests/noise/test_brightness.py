import pytest

from vdenoise.noise.brightness import Scale


@pytest.mark.parametrize(
    ("other", "is_near"),
    [
        (Scale(0, 240), True),
        (Scale(32, 256), True),
        (Scale(0, 192), False),
        (Scale(64, 256), False),
        (Scale(0, 256, peak=4096), False),
    ],
)
def test_scales_are_near_if_only_their_rounding_differs(other, is_near):
    assert Scale(0, 256).is_near(other) == is_near
