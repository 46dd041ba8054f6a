"""The choice of the speed level, on a model of a machine."""

import pytest

from vdenoise.live.speed import RECOVERY_FRAMES, SpeedGovernor

COSTS = (1, 0.7, 0.56, 0.47)  # of a frame at each level


def levels(loads):
    """A load is a frame's time at level 0, in frame periods. Each of two steps takes half."""
    governor, backlog, found = SpeedGovernor(), 0, []
    for load in loads:
        found.append(governor.level)
        work = load * COSTS[governor.level]
        governor.note(governor.level, backlog + work)
        backlog = min(max(backlog + work / 2 - 1, 0), 1.5)
    return found


@pytest.mark.parametrize(("load", "level"), [(0.5, 0), (1.45, 0), (1.8, 1), (2.5, 2), (4, 3)])
def test_a_steady_load_gets_the_slowest_level_that_is_not_behind(load, level):
    assert set(levels([load] * 200)[10:]) == {level}


def test_quality_is_given_up_at_once_and_comes_back_a_level_at_a_time():
    found = levels([0.5] * 20 + [4] * 10 + [0.5] * 100)
    assert found[20:22] == [0, 1]
    assert found[29] == 3
    assert found[30:] == sorted(found[30:], reverse=True)
    assert (found[30:].count(2), found[30:].count(1), found[-1]) == (
        RECOVERY_FRAMES,
        RECOVERY_FRAMES,
        0,
    )


def test_one_slow_frame_costs_one_level():
    assert max(levels([0.9] * 20 + [5] + [0.9] * 40)) == 1
