"""Go along a reel, checking the segments that are stored and making the others."""

import sys
from collections.abc import Callable, Iterator
from fractions import Fraction
from typing import TYPE_CHECKING

from vdenoise.jobs.plan.frames import Mark, Spot, Take, digest_of
from vdenoise.jobs.segment.reader import Reel
from vdenoise.jobs.segment.render import Carry, Task, render
from vdenoise.jobs.store.segments import Record
from vdenoise.media.base import Warn

if TYPE_CHECKING:
    from vdenoise.jobs.store.checkpoints import Checkpoints

FEWEST_FRAMES = 24
"""In a segment, however low the frame rate, or its fixed cost would be most of the work."""


class Walk:
    """Each segment goes on from the last one's checkpoint. Every way of running a job comes here.

    Args:
        threads: A worker's share of the cores. None stands for the command's own walk.

    Attributes:
        done: The frames so far, made or found.
    """

    def __init__(
        self,
        task: Task,
        reel: Reel,
        on_progress: Callable[[int], None],
        warn: Warn,
        threads: int | None = None,
    ) -> None:
        self._task, self._reel, self._threads = task, reel, threads
        self._store, self._on_progress, self._warn = task.store, on_progress, warn
        self._stored = set(self._store.starts())
        self.done = 0

    def go(self, end: int = sys.maxsize) -> None:
        """As far as this frame, or to the end of the reel."""
        checkpoints = self._open_checkpoints()
        while (take := self._reel.peek()) and take.mark.spot.number < end:
            if record := self._find(take.mark):
                self._check(record)
            else:
                self._make(take.mark, end, checkpoints)
            self._on_progress(self.done)
        if checkpoints and take:  # a finished stretch has no more use for them
            checkpoints.clear(end)

    def _open_checkpoints(self) -> "Checkpoints | None":
        if not (self._task.margins.is_engine and (first := self._reel.peek())):
            return None
        from vdenoise.jobs.store.checkpoints import Checkpoints  # with Numba

        return Checkpoints(self._store, first.mark.spot.number)

    def _find(self, first: Mark) -> Record | None:
        start = first.spot.number
        record = self._store.find(start)
        if not record and self._store.path(start).exists():
            self._warn(f"the saved segment from frame {start} is damaged, and is denoised again")
        return record if record and record.link == first.link else None

    def _check(self, record: Record) -> None:
        """A segment that fails is left for the next walk, since its frames have gone by."""
        digest = digest_of(self._reel.play_to(record.end))
        if (digest, self._reel.link) == (record.digest, record.next_link):
            self.done += record.end - record.start
            return
        if record.run != self._task.run:  # else it is damage, which no two decodes conceal alike
            frames = f"frames {record.start} to {record.end - 1}"
            self._warn(f"the input has changed around {frames}, so they are denoised again")
        self._store.checkpoint(record.end).unlink(missing_ok=True)
        self._store.path(record.start).unlink(missing_ok=True)

    def _make(self, first: Mark, end: int, checkpoints: "Checkpoints | None") -> None:
        task, reel = self._task, self._reel
        carry = checkpoints.load(first, self._warn) if checkpoints else Carry([], None)
        takes = self._takes(first.spot, end, any(carry.states))
        record = Record(self._store.job, first.spot.number, link=first.link, run=task.run)
        with render(task, record, takes, carry, self._tell, self._threads) as left:
            record.next_link = reel.link
            # Before the segment appears, so that no crash leaves it without one.
            if checkpoints and record.end < end and (following := reel.peek()):
                checkpoints.save(following.mark, left)
        self.done += record.end - record.start

    def _takes(self, first: Spot, end: int, has_checkpoint: bool) -> Iterator[Take]:
        """A segment's own frames, and the context around them."""
        if not has_checkpoint:
            yield from self._reel.preroll()
        for last in self._reel.play(lambda mark: self._ends_before(mark, first, end)):
            yield last
        yield from self._reel.look_ahead(self._task.margins.after(last.mark.positions))

    def _ends_before(self, mark: Mark, first: Spot, end: int) -> bool:
        """A segment ends by its length, at its stretch's end, or where a stored one begins."""
        count = (number := mark.spot.number) - first.number
        is_long = self._time(mark.spot) - self._time(first) >= self._task.seconds
        if number >= end or (is_long and count >= FEWEST_FRAMES):
            return True
        record = self._store.peek(number) if count and number in self._stored else None
        return bool(record and record.link == mark.link)

    def _time(self, spot: Spot) -> Fraction:
        return spot.number / self._task.spec.info.rate if spot.time is None else spot.time

    def _tell(self, count: int) -> None:
        self._on_progress(self.done + count)
