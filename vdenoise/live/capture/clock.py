"""Put one connection's pictures and sound on this machine's clock.

Arrival is the truth in the long run, since a camera's clocks drift and some are plainly false. From
one frame to the next, its timestamps are better, since they are free of the network's jitter. So an
item's time is its stamp plus the least lag, arrival minus stamp, of the recent items of its track.
"""

import math
from collections import deque

from vdenoise.live.capture.connection import DecodedSound

_WINDOW_SECONDS = 2.0  # of stamps
_MOST_JITTER = 0.5  # seconds. An item that comes later than this has a false stamp
_ALIGNING_SECONDS = _WINDOW_SECONDS + 1
_MOST_SKEW = 1.0  # seconds. Tracks that lag more unequally have no common clock


class _LeastLag:
    """A sliding minimum."""

    def __init__(self) -> None:
        self._candidates: deque[tuple[float, float]] = deque()  # stamps and lags, both rising

    def update(self, stamp: float, arrival: float) -> float:
        candidates, lag = self._candidates, arrival - stamp
        if candidates and stamp <= candidates[-1][0]:  # the clock has stopped or restarted
            candidates.clear()
        while candidates and candidates[-1][1] >= lag:
            candidates.pop()
        candidates.append((stamp, lag))
        while candidates[0][0] < stamp - _WINDOW_SECONDS:
            candidates.popleft()
        return max(candidates[0][1], lag - _MOST_JITTER)


class ArrivalClock:
    """Each track follows its own lag, so that neither drifts.

    A camera takes longer to send a picture than its sound, or the reverse. That skew is taken from
    the stamps in the first seconds, and again when the camera realigns them.
    """

    def __init__(self) -> None:
        self._pictures, self._sound = _LeastLag(), _LeastLag()
        self._picture_lag, self._skew = math.inf, 0.0
        self._alignment, self._aligning_until = -1, 0.0

    def picture_time(self, stamp: float | None, arrival: float) -> float:
        if stamp is None:
            return arrival
        self._picture_lag = self._pictures.update(stamp, arrival)
        return stamp + self._picture_lag

    def sound_time(self, sound: DecodedSound) -> float:
        """When its first sample is heard."""
        seconds = sound.samples.samples / sound.samples.rate
        lag = self._sound.update(sound.stamp + seconds, sound.arrival)
        if sound.alignment != self._alignment:
            self._alignment = sound.alignment
            self._aligning_until = sound.arrival + _ALIGNING_SECONDS
        if sound.arrival < self._aligning_until:
            skew = self._picture_lag - lag
            self._skew = skew if abs(skew) < _MOST_SKEW else 0
        return sound.stamp + lag + self._skew
