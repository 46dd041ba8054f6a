"""A camera's true frame rate, and a limit on it."""

import math
from fractions import Fraction

import numpy as np

_CLAIM_TOLERANCE = 0.02  # a claimed rate this near to the measured one is used
_USUAL_RATES = (1, 2, 3, 4, 5, 6, 7.5, 8, 10, 12, 12.5, 15, 20, 24, 25, 30, 50, 60)
_USUAL_TOLERANCE = 0.04  # the same for a usual rate
_STAMP_TOLERANCE = 0.05  # stamps are believed if their rate is this near to that of the arrivals
_LEAST_SECONDS, _WANTED_ERROR = 0.6, 0.01


class RateMeter:
    """Measures by arrival, and by the camera's stamps, which have less jitter, if those agree."""

    def __init__(self) -> None:
        self._arrivals: list[float] = []
        self._stamps: list[float] = []

    def add(self, arrival: float, stamp: float | None) -> None:
        self._arrivals.append(arrival)
        if stamp is not None:
            self._stamps.append(stamp)

    @property
    def is_sure(self) -> bool:
        arrivals = self._arrivals
        if len(arrivals) < 3 or arrivals[-1] - arrivals[0] < _LEAST_SECONDS:
            return False
        return self._measure(margin=0)[1] < _WANTED_ERROR

    def rate(self, claimed: Fraction) -> Fraction:
        """The rate at which pictures came, or the claimed one if that is as good."""
        measured = self._measure(margin=3)[0]
        if not measured or abs(measured - claimed) <= _CLAIM_TOLERANCE * measured:
            return claimed
        usual = min(_USUAL_RATES, key=lambda each: abs(each - measured))
        is_whole = abs(measured - round(measured)) <= _WANTED_ERROR * measured
        if not is_whole and abs(usual - measured) <= _USUAL_TOLERANCE * measured:
            return Fraction(usual)
        if is_whole or measured >= 10:
            return Fraction(round(measured))
        return Fraction(round(10 * measured) or 1, 10)

    def _measure(self, margin: float) -> tuple[float, float]:
        """The rate and its error. Stamps get the doubt of `margin` errors of the arrivals' rate."""
        (arrived, error), stamped = _fit(self._arrivals), _fit(self._stamps)
        if stamped[0] and abs(stamped[0] - arrived) < (_STAMP_TOLERANCE + margin * error) * arrived:
            return stamped
        return arrived, error


def _fit(times: list[float]) -> tuple[float, float]:
    """The rate of a series of times and its relative standard error, or 0 if it has none.

    The period is the median over all pairs, so a late key frame does not move it.
    """
    count, series = len(times), np.array(times)
    earlier, later = np.triu_indices(count, 1)
    periods = (series[later] - series[earlier]) / (later - earlier)
    if count < 2 or (period := float(np.median(periods))) <= 0:
        return 0, math.inf
    jitter = float(np.std(series - period * np.arange(count)))
    return 1 / period, jitter / period * math.sqrt(12 / count**3)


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
