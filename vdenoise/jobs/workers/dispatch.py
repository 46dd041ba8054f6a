"""Hand one plan's stretches to a crew, and follow them."""

import time
from collections import deque
from collections.abc import Callable
from concurrent.futures import FIRST_COMPLETED, Future, wait
from itertools import pairwise

from vdenoise.errors import ClusterError
from vdenoise.jobs.plan.stretches import Stretch
from vdenoise.jobs.segment.render import Task
from vdenoise.jobs.workers.work_item import Crew, Order, Outcome, WorkerLost

POLL_SECONDS = 0.25


class Dispatch:
    """Keeps a crew busy with at most `limit` stretches at a time, if there is one.

    Attributes:
        outcomes: By each stretch's start, in order. None until it has ended.
    """

    def __init__(
        self, crew: Crew, limit: int | None, task: Task, on_progress: Callable[[int], None]
    ) -> None:
        self._crew, self._limit, self._task, self._on_progress = crew, limit, task, on_progress
        spec, self._store = task.spec, task.store
        videos = filter(None, (spec.source, spec.reference))
        self._sizes = {video.path: video.path.stat().st_size for video in videos}
        self._token = self._store.make_token()
        self._queued: deque[Stretch] = deque()
        self._running: dict[Future[Outcome], int] = {}
        self._next_poll = 0.0
        self.outcomes: dict[int, Outcome | None] = {}

    @property
    def is_busy(self) -> bool:
        return bool(self._queued or self._running)

    @property
    def is_in_step(self) -> bool:
        """Whether each stretch so far was found, and ends on the frame that begins the next."""
        if any(outcome and not outcome.links for outcome in self.outcomes.values()):
            return False
        links = (outcome.links if outcome else None for outcome in self.outcomes.values())
        return all(one[1] == other[0] for one, other in pairwise(links) if one and other)

    def add(self, stretch: Stretch) -> None:
        self.outcomes[stretch.start] = None
        self._queued.append(stretch)
        self._submit()

    def poll(self, is_waiting: bool = False) -> None:
        """Take note of what has been done. It costs next to nothing if called often."""
        if is_waiting:
            wait(self._running, POLL_SECONDS, FIRST_COMPLETED)
        elif time.perf_counter() < self._next_poll:
            return
        self._next_poll = time.perf_counter() + POLL_SECONDS
        for future in [future for future in self._running if future.done()]:
            start = self._running.pop(future)
            try:
                self.outcomes[start] = self._crew.outcome(future)
            except WorkerLost:
                lost = f"every worker that took frames from {start} on died"
                raise ClusterError(f"{lost}, perhaps for lack of memory") from None
        told = self._store.progress()
        counts = (each.frames if each else told.get(key, 0) for key, each in self.outcomes.items())
        self._on_progress(sum(counts))
        self._submit()

    def call_off(self) -> None:
        """Stop the workers, and wait until they have stopped."""
        self._token.unlink(missing_ok=True)
        wait(self._running)

    def _submit(self) -> None:
        while self._queued and (self._limit is None or len(self._running) < self._limit):
            stretch = self._queued.popleft()
            order = Order(self._task, stretch, self._sizes, self._token)
            self._running[self._crew.submit(order)] = stretch.start
