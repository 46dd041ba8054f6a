"""A camera's true frame rate, and a limit on it."""

from collections.abc import Sequence
from fractions import Fraction

import numpy as np

_RATE_TOLERANCE = 0.02  # a claimed rate this near to the measured one is used


def true_rate(arrivals: Sequence[float], claimed: Fraction) -> Fraction:
    """The rate at which pictures came, or the claimed one if that is as good."""
    if len(arrivals) < 2 or arrivals[-1] <= arrivals[0]:
        return claimed
    measured = 1 / float(np.polyfit(range(len(arrivals)), np.subtract(arrivals, arrivals[0]), 1)[0])
    if abs(measured - claimed) <= _RATE_TOLERANCE * measured:
        return claimed
    return Fraction(round(measured)) if measured >= 10 else Fraction(round(10 * measured) or 1, 10)


class RateLimiter:
    """A token bucket for pictures. A camera of just the limit's rate loses none to jitter."""

    def __init__(self, rate: float) -> None:
        self._rate = rate
        self._credit = 1.25  # off a whole number, so that jitter does not decide which pass
        self._last: float | None = None

    def admits(self, arrival: float) -> bool:
        if self._last is not None:
            self._credit = min(self._credit + (arrival - self._last) * self._rate, 2.25)
        self._last = arrival
        admitted = self._credit >= 1
        self._credit -= admitted
        return admitted
