"""Notice a stream that comes faster than it can be decoded.

Its frames then pile up in the network's buffers, where no queue can drop them.
"""

MOST_SECONDS = 1.5  # a stream that is further behind is reconnected
_CAUGHT_UP_SECONDS = 0.2
_CLOCK_ERROR = 0.01  # the share by which a camera's clock may run slow
_BUSY_SHARE = 0.3  # of a core. A decoder that uses less is waiting for a camera with a false clock


class Backlog:
    """Compares the times at which one connection's pictures were decoded with their timestamps."""

    def __init__(self) -> None:
        self._least_lag = float("inf")
        self._caught_up = (0.0, 0.0)

    def seconds(self, arrival: float, position: float, cpu_time: float) -> float:
        """How far behind the decoder is, given its thread's processor time so far."""
        lag = arrival * (1 - _CLOCK_ERROR) - position
        self._least_lag = min(self._least_lag, lag)
        behind = lag - self._least_lag
        if behind < _CAUGHT_UP_SECONDS:
            self._caught_up = arrival, cpu_time
            return 0
        since, cpu_since = self._caught_up
        if behind > MOST_SECONDS and cpu_time - cpu_since < _BUSY_SHARE * (arrival - since):
            self._least_lag = lag
            return 0
        return behind
