"""Hand segments to a crew, and follow them."""

import time
from collections import deque
from concurrent.futures import FIRST_COMPLETED, Future, wait
from pathlib import Path

from vdenoise.errors import ClusterError
from vdenoise.jobs.crew import Crew, WorkerLost
from vdenoise.jobs.marks import Segment, Take, name_frames
from vdenoise.jobs.orders import Order, Outcome
from vdenoise.jobs.rendering import Renderer

POLL_SECONDS = 0.25


class Dispatch:
    """Keeps a crew busy with at most `limit` segments at a time, if there is one.

    Attributes:
        unreachable: How many segments no worker could seek to.
    """

    def __init__(self, crew: Crew, limit: int | None, renderer: Renderer, token: Path) -> None:
        self._crew, self._limit, self._renderer, self._token = crew, limit, renderer, token
        videos = filter(None, (renderer.recipe.source, renderer.recipe.reference))
        self._sizes = {video.path: video.path.stat().st_size for video in videos}
        self._queued: deque[tuple[Segment, deque[Take]]] = deque()
        self._running: dict[Future[Outcome], range] = {}
        self._partly_done: dict[int, int] = {}
        self._finished = self.unreachable = 0
        self._next_poll = 0.0

    @property
    def is_busy(self) -> bool:
        return bool(self._queued or self._running)

    @property
    def is_stocked(self) -> bool:
        """Whether planning can pause: a segment waits for every worker, or one with its frames."""
        is_full = self._limit is not None and len(self._queued) >= self._limit
        return is_full or any(takes for _, takes in self._queued)

    @property
    def room(self) -> int:
        """How many bytes of decoded frames a segment may bring."""
        return self._crew.room

    @property
    def frames_done(self) -> int:
        return self._finished + sum(self._partly_done.values())

    def add(self, segment: Segment, takes: deque[Take]) -> None:
        """Its worker seeks if there are no `takes`."""
        self._queued.append((segment, takes))
        self._submit()

    def poll(self, is_waiting: bool = False) -> None:
        """Take note of what has been done. It costs next to nothing if called often."""
        if is_waiting:
            wait(self._running, POLL_SECONDS, FIRST_COMPLETED)
        elif time.monotonic() < self._next_poll:
            return
        self._next_poll = time.monotonic() + POLL_SECONDS
        store = self._renderer.store
        for future in [future for future in self._running if future.done()]:
            self._settle(future, self._running.pop(future))
        for start, count in store.progress().items():
            if start in self._partly_done:
                self._partly_done[start] = max(self._partly_done[start], count)
        self._submit()

    def _settle(self, future: Future[Outcome], frames: range) -> None:
        try:
            outcome = self._crew.outcome(future)
        except WorkerLost:
            lost = f"every worker that took {name_frames(frames.start, frames.stop)} died"
            raise ClusterError(f"{lost}, perhaps for lack of memory") from None
        self._renderer.store.forget_progress(frames.start)
        del self._partly_done[frames.start]
        self._finished += len(frames) * (outcome == "done")
        self.unreachable += outcome == "unreachable"

    def _submit(self) -> None:
        while self._queued and (self._limit is None or len(self._running) < self._limit):
            segment, takes = self._queued.popleft()
            order = Order(self._renderer, segment, self._sizes, self._token)
            self._running[self._crew.submit(order, takes)] = range(segment.start, segment.end)
            self._partly_done[segment.start] = 0
