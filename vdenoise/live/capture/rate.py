"""A camera's true frame rate, and a limit on it."""

from collections.abc import Sequence
from fractions import Fraction

import numpy as np

_BELIEVED_ERROR = 0.02


def true_rate(arrivals: Sequence[float], claimed: Fraction) -> Fraction:
    """The rate at which pictures came, or the claimed one if that is as good."""
    if len(arrivals) < 2 or arrivals[-1] <= arrivals[0]:
        return claimed
    measured = 1 / float(np.polyfit(range(len(arrivals)), np.subtract(arrivals, arrivals[0]), 1)[0])
    if abs(measured - claimed) <= _BELIEVED_ERROR * measured:
        return claimed
    return Fraction(round(measured)) if measured >= 10 else Fraction(round(10 * measured) or 1, 10)


class Limiter:
    """Lets through so many pictures a second. A camera of just that rate may jitter freely."""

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
