"""Rates, backlogs and delays, on made-up clocks."""

from fractions import Fraction

import numpy as np
import pytest

from vdenoise.live.capture.backlog import MOST_SECONDS, Backlog
from vdenoise.live.capture.clock import ArrivalClock
from vdenoise.live.capture.rate import RateLimiter, RateMeter
from vdenoise.live.status import MOST_WARNINGS, LiveStats

NTSC = Fraction(30000, 1001)


def arrivals(rate, count):
    return 5000 + np.arange(count) / rate + np.random.default_rng(0).uniform(0, 0.004, count)


@pytest.mark.parametrize(
    ("rate", "claimed", "expected"),
    [(30, 25, 30), (24, 25, 24), (30, NTSC, NTSC), (7.5, 90000, 7.5)],
)
def test_a_claimed_rate_is_believed_only_if_it_is_true(rate, claimed, expected):
    meter = RateMeter()
    for arrival in arrivals(rate, 18):
        meter.add(arrival, None)
    assert meter.rate(claimed) == expected


@pytest.mark.parametrize("stamp_rate", [None, 15, 25], ids=["no stamps", "true", "false"])
def test_a_camera_of_15_fps_says_15_despite_jitter_and_late_key_frames(stamp_rate):
    for seed in range(30):
        meter, rng, arrival = RateMeter(), np.random.default_rng(seed), 0
        for number in range(40):
            late = rng.uniform(0, 0.04) + 0.12 * (number % 15 == seed % 15)
            arrival = max(arrival, number / 15 + late)
            meter.add(arrival, stamp_rate and number / stamp_rate)
            if meter.is_sure:
                break
        assert meter.rate(Fraction(25)) == 15


def test_stamps_take_the_jitter_out_of_the_times_unless_they_are_false():
    true, false, rng = ArrivalClock(), ArrivalClock(), np.random.default_rng(0)
    taken = np.arange(300) / 15
    arrived = np.maximum.accumulate(taken + rng.exponential(0.03, 300))
    smooth = [true.picture_time(7 + t, arrival) for t, arrival in zip(taken, arrived, strict=True)]
    assert smooth[30:] == pytest.approx(taken[30:], abs=0.01)
    slow = [false.picture_time(0.3 * t, arrival) for t, arrival in zip(taken, arrived, strict=True)]
    assert slow == pytest.approx(arrived, abs=0.501)


@pytest.mark.parametrize(("rate", "step"), [(30, 1), (15, 2), (10, 3)])
def test_a_limit_thins_evenly_despite_jitter(rate, step):
    limiter = RateLimiter(rate)
    passed = np.flatnonzero([limiter.admits(time) for time in arrivals(30, 300)])
    assert set(np.diff(passed[1:])) == {step}


@pytest.mark.parametrize(
    ("clock_speed", "busy_share", "is_noticed"),
    [(0.8, 0.9, True), (0.8, 0.1, False), (0.999, 0.9, False)],
    ids=["slow decoder", "false clock", "drifting clock"],
)
def test_only_a_slow_decoder_is_a_backlog(clock_speed, busy_share, is_noticed):
    backlog, times = Backlog(), np.arange(0, 3600, 0.2)
    behind = max(backlog.seconds(t, clock_speed * t, busy_share * t) for t in times)
    assert (behind > MOST_SECONDS) == is_noticed


def test_the_summary_has_the_true_mean_and_percentile():
    stats, delays = LiveStats(lambda text: None), np.random.default_rng(0).gamma(4, 0.01, 2000)
    for index, delay in enumerate(delays):
        stats.add(index / 25, delay, 3)
        stats.warn(f"warning {index}")
    summary = stats.summary()
    assert (summary.frames, summary.seconds, summary.sigma) == (2000, 1999 / 25, 3)
    assert (summary.delay, summary.delay_max) == pytest.approx((delays.mean(), delays.max()))
    assert summary.delay_p95 == pytest.approx(np.percentile(delays, 95), rel=0.01)
    assert (len(summary.warnings), summary.warnings[-1]) == (MOST_WARNINGS, "warning 1999")
