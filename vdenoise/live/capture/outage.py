"""Tell of a camera that is down: that it is, why, and for how long it was."""

import time
from collections.abc import Callable

from vdenoise.live.capture.address import Address
from vdenoise.live.capture.connection import OPEN_SECONDS, Lost
from vdenoise.live.capture.diagnosis import UNREADABLE, find_cause
from vdenoise.live.status import LiveStats

FIRST_DIAGNOSIS, NEXT_DIAGNOSIS = 0.5, 5.0
"""Seconds until the cause is looked for, and between looks. Each look is one more connection."""

_DIAGNOSIS_SECONDS = 2.0  # the most by which a look holds up the next attempt


class Outage:
    """Begins when a connection is found lost, which may be seconds after its `last_arrival`."""

    def __init__(
        self,
        address: Address,
        fault: Lost,
        last_arrival: float,
        stats: LiveStats,
        say: Callable[[str], None],
    ) -> None:
        self._address, self._last_arrival = address, last_arrival
        self._stats, self._say = stats, say
        self._cause, self._told = fault.cause, {fault.cause}
        self._due = time.perf_counter() + FIRST_DIAGNOSIS
        stats.lose(f"{address.name} {fault}; reconnecting", fault.cause)

    def note_failure(self, attempted: float) -> None:
        """An attempt that began at this time has failed. Each cause gets one warning."""
        if (now := time.perf_counter()) < self._due:
            return
        seconds = min(attempted + OPEN_SECONDS - now, _DIAGNOSIS_SECONDS)
        before, self._cause = self._cause, find_cause(self._address, seconds)
        if self._cause == UNREADABLE and before != UNREADABLE:
            return  # it may have come back just now, which the next attempt will show
        self._due = time.perf_counter() + NEXT_DIAGNOSIS
        warning = f"cannot reconnect to {self._address.name}: {self._cause}; still trying"
        self._stats.lose(None if self._cause in self._told else warning, self._cause)
        self._told.add(self._cause)

    def end(self, arrival: float) -> None:
        """A picture has arrived again."""
        self._stats.regain()
        self._say(f"{self._address.name} is back after {arrival - self._last_arrival:.1f} s.")
