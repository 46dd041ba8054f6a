"""The queues between a pipeline's stages: one that waits for room, and one that drops."""

import threading
import time
from collections import deque
from collections.abc import Callable
from typing import Generic, TypeVar

STALE_SECONDS = 0.05
"""How long an item may wait in a `DroppingQueue` once a newer one is there.

Long enough to ride out one slow frame, and short enough to leave half of 100 ms for the work.
"""

Item = TypeVar("Item")


class Stopped(Exception):
    """Unwinds a stage after another has failed."""


class Queue(Generic[Item]):
    """A bounded queue between two stages, which either end can be woken from."""

    enqueued_at = 0.0
    """When the item that was last taken had been put in. Only a `DroppingQueue` keeps time."""

    def __init__(self, capacity: int) -> None:
        self._capacity = capacity
        self._items: deque[Item | None] = deque()
        self._changed = threading.Condition()
        self._stopped = False

    def put(self, item: Item | None) -> None:
        """Add an item, or None for the end of the stream."""
        with self._changed:
            self.wait_for_room()
            self._items.append(item)
            self._changed.notify()

    def wait_for_room(self) -> None:
        with self._changed:
            self._changed.wait_for(lambda: self._stopped or len(self._items) < self._capacity)
            if self._stopped:
                raise Stopped

    def get(self) -> Item | None:
        with self._changed:
            self._changed.wait_for(lambda: self._stopped or self._items)
            if self._stopped:
                raise Stopped
            self._changed.notify()
            return self._items.popleft()

    def stop(self) -> None:
        with self._changed:
            self._stopped = True
            self._items.clear()
            self._changed.notify_all()


class DroppingQueue(Queue[Item]):
    """Never makes its writer wait, and never gives its reader a stale item if it has a newer."""

    def __init__(self, capacity: int, on_dropped: Callable[[], None]) -> None:
        super().__init__(capacity + 1)  # so that the end of the stream costs no item
        self._on_dropped = on_dropped
        self._times: deque[float] = deque()

    def put(self, item: Item | None) -> None:
        with self._changed:
            if item and len(self._items) == self._capacity - 1:
                self._drop()
            super().put(item)
            self._times.append(time.perf_counter())

    def get(self) -> Item | None:
        with self._changed:
            stale = time.perf_counter() - STALE_SECONDS
            while len(self._items) > 1 and self._items[1] and self._times[0] < stale:
                self._drop()
            item = super().get()
            self.enqueued_at = self._times.popleft()
            return item

    def _drop(self) -> None:
        self._items.popleft()
        self._times.popleft()
        self._on_dropped()
