from fractions import Fraction

import pytest

from vdenoise.media.pyav.clock import Clock, TimestampRepair


@pytest.mark.parametrize(
    ("stamps", "expected"),
    [
        ([-40, 0, 500], [-40, 0, 500]),
        ([None, None, None, None], [0, 33, 67, 100]),
        ([100, None, 167], [100, 133, 167]),
        ([0, 33, 33, 100], [0, 33, 34, 100]),
        ([5000, 5033, 0, 33], [5000, 5033, 5066, 5099]),
        ([0, 33, 10**9, 10**9 + 33], [0, 33, 66, 99]),
    ],
    ids=["sound", "absent", "one absent", "repeated", "restarted", "set"],
)
def test_timestamps_rise(stamps, expected):
    clock = Clock(Fraction(1, 1000))
    assert [clock.place(stamp, Fraction(100, 3)) for stamp in stamps] == expected


@pytest.mark.parametrize(
    ("stamps", "expected"),
    [
        ([0, 40, 90_000, 120], [0, 40, 80, 120]),
        ([5000, 5040, 7, 5120], [5000, 5040, 5080, 5120]),
        ([0, 40, 90_000, 90_040], [0, 40, 90_000, 90_040]),
        ([5000, 5040, 0, 40], [5000, 5040, 0, 40]),
    ],
    ids=["late", "early", "pause", "restart"],
)
def test_only_a_lone_wild_timestamp_is_mended(stamps, expected):
    mended = TimestampRepair(Fraction(1, 1000)).apply_to_all(enumerate(stamps))
    assert list(mended) == list(enumerate(expected))
