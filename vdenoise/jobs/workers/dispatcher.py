"""Hand one plan's stretches to an executor, and collect the results."""

import time
from collections import deque
from collections.abc import Callable
from concurrent.futures import FIRST_COMPLETED, Future, wait
from dataclasses import dataclass
from itertools import pairwise

from vdenoise.errors import ClusterError
from vdenoise.jobs.plan.stretches import Stretch
from vdenoise.jobs.segment.render import RunContext
from vdenoise.jobs.workers.work_item import Executor, WorkerLost, WorkItem, WorkResult
from vdenoise.media.base import Warn

POLL_SECONDS = 0.25


@dataclass
class Dispatcher:
    """Keeps an executor busy, with at most `limit` stretches at a time unless that is None.

    Attributes:
        results: By each stretch's start, in order. None until it has ended.
    """

    context: RunContext
    executor: Executor
    limit: int | None
    on_progress: Callable[[int], None]

    def __post_init__(self) -> None:
        spec = self.context.spec
        videos = filter(None, (spec.source, spec.reference))
        self._sizes = {video.path: video.path.stat().st_size for video in videos}
        self._token = self.context.store.make_token()
        self._queued: deque[Stretch] = deque()
        self._running: dict[Future[WorkResult], int] = {}
        self._next_poll = 0.0
        self.results: dict[int, WorkResult | None] = {}

    @property
    def is_busy(self) -> bool:
        return bool(self._queued or self._running)

    @property
    def seams_match(self) -> bool:
        """Whether each stretch so far was found, and ends on the frame that begins the next."""
        if any(result and not result.links for result in self.results.values()):
            return False
        links = (result.links if result else None for result in self.results.values())
        return all(one[1] == other[0] for one, other in pairwise(links) if one and other)

    def add(self, stretch: Stretch) -> None:
        self.results[stretch.start] = None
        self._queued.append(stretch)
        self._submit()

    def poll(self, is_waiting: bool = False) -> None:
        """Collect results and progress. It costs next to nothing if called often."""
        if is_waiting:
            wait(self._running, POLL_SECONDS, FIRST_COMPLETED)
        elif time.perf_counter() < self._next_poll:
            return
        self._next_poll = time.perf_counter() + POLL_SECONDS
        for future in [future for future in self._running if future.done()]:
            start = self._running.pop(future)
            try:
                self.results[start] = self.executor.result(future)
            except WorkerLost:
                lost = f"every worker that took frames from {start} on died"
                raise ClusterError(f"{lost}, perhaps for lack of memory") from None
        counts = self.context.store.progress()
        done = (each.frames if each else counts.get(key, 0) for key, each in self.results.items())
        self.on_progress(sum(done))
        self._submit()

    def finish(self, warn: Warn) -> None:
        """Wait for all the stretches, and pass on their warnings."""
        while self.is_busy:
            self.poll(is_waiting=True)
        for result in filter(None, self.results.values()):
            for warning in result.warnings:
                warn(warning)

    def cancel(self) -> None:
        """Stop the workers, and wait until they have stopped."""
        self._token.unlink(missing_ok=True)
        wait(self._running)

    def _submit(self) -> None:
        while self._queued and (self.limit is None or len(self._running) < self.limit):
            stretch = self._queued.popleft()
            work = WorkItem(self.context, stretch, self._sizes, self._token)
            self._running[self.executor.submit(work)] = stretch.start
