"""Rates, backlogs and delays, on made-up clocks."""

from fractions import Fraction

import numpy as np
import pytest

from vdenoise.live.capture.backlog import MOST_SECONDS, Backlog
from vdenoise.live.capture.rate import RateLimiter, true_rate
from vdenoise.live.status import MOST_WARNINGS, LiveStats

NTSC = Fraction(30000, 1001)


def arrivals(rate, count):
    return 5000 + np.arange(count) / rate + np.random.default_rng(0).uniform(0, 0.004, count)


@pytest.mark.parametrize(
    ("rate", "claimed", "expected"),
    [(30, 25, 30), (24, 25, 24), (30, NTSC, NTSC), (7.5, 90000, 7.5)],
)
def test_a_claimed_rate_is_believed_only_if_it_is_true(rate, claimed, expected):
    assert true_rate(list(arrivals(rate, 18)), claimed) == expected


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
