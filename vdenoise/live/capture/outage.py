"""Report a camera's outage: its start, its cause and its length."""

import time
from collections.abc import Callable

from vdenoise.live.capture.address import Address
from vdenoise.live.capture.connection import OPEN_SECONDS, ConnectionLost
from vdenoise.live.capture.diagnosis import UNREADABLE, find_cause
from vdenoise.live.status import LiveStats

FIRST_DIAGNOSIS, NEXT_DIAGNOSIS = 0.5, 5.0
"""Seconds until a cause is first named, and between the probes that OpenCV needs for one."""

_DIAGNOSIS_SECONDS = 2.0  # the most by which a probe holds up the next attempt


class Outage:
    """Begins when a connection is found lost, which may be seconds after its `last_arrival`."""

    def __init__(
        self,
        address: Address,
        fault: ConnectionLost,
        last_arrival: float,
        stats: LiveStats,
        notify: Callable[[str], None],
    ) -> None:
        self._address, self._last_arrival = address, last_arrival
        self._stats, self._notify = stats, notify
        self._cause, self._reported = fault.cause, {fault.cause}
        self._due = time.perf_counter() + FIRST_DIAGNOSIS
        stats.set_disconnected(f"{address.name} {fault}; reconnecting", fault.cause)

    def note_failure(self, attempted: float, cause: str | None = None) -> None:
        """Record a failed reconnection that began at `attempted`. Each cause gets one warning."""
        if (now := time.perf_counter()) < self._due:
            return
        if cause:
            self._cause = cause
        else:
            seconds = min(attempted + OPEN_SECONDS - now, _DIAGNOSIS_SECONDS)
            before, self._cause = self._cause, find_cause(self._address, seconds)
            if self._cause == UNREADABLE and before != UNREADABLE:
                return  # it may have come back just now, which the next attempt will show
            self._due = time.perf_counter() + NEXT_DIAGNOSIS
        warning = f"cannot reconnect to {self._address.name}: {self._cause}; still trying"
        self._stats.set_disconnected(
            None if self._cause in self._reported else warning, self._cause
        )
        self._reported.add(self._cause)

    def end(self, arrival: float) -> None:
        """Record that a picture has arrived again."""
        self._stats.set_reconnected()
        self._notify(f"{self._address.name} is back after {arrival - self._last_arrival:.1f} s.")
