from fractions import Fraction

import pytest

from vdenoise.media.pyav.clock import Clock


@pytest.mark.parametrize(
    ("stamps", "expected"),
    [
        ([-40, 0, 500], [-40, 0, 500]),
        ([None, None, None, None], [0, 33, 67, 100]),
        ([100, None, 167], [100, 133, 167]),
        ([0, 33, 33, 100], [0, 33, 34, 100]),
        ([5000, 5033, 0, 33], [5000, 5033, 5066, 5099]),
    ],
    ids=["sound", "absent", "one absent", "repeated", "restarted"],
)
def test_timestamps_rise(stamps, expected):
    clock = Clock(Fraction(1, 1000))
    assert [clock.place(stamp, Fraction(100, 3)) for stamp in stamps] == expected
