"""Go through a video's segments in turn: check those that are stored, and make the others."""

import sys
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING

from vdenoise.jobs.plan.frames import FrameId, FrameInfo, digest_of
from vdenoise.jobs.segment.reader import SegmentReader
from vdenoise.jobs.segment.render import RunContext, SegmentState, render
from vdenoise.jobs.store.segments import Record
from vdenoise.media.base import Warn

if TYPE_CHECKING:
    from vdenoise.jobs.store.checkpoints import Checkpoints

FEWEST_FRAMES = 24
"""In a segment, however low the frame rate, or its fixed cost would be most of the work."""


@dataclass
class SegmentRunner:
    """Runs segments, each from the last one's checkpoint, in the command or in a worker.

    Attributes:
        threads: A worker's share of the cores. None in the command itself.
        done: The frames so far, made or found.
    """

    context: RunContext
    reader: SegmentReader
    on_progress: Callable[[int], None]
    warn: Warn
    threads: int | None = None
    done: int = 0

    def __post_init__(self) -> None:
        self._store, self._stored = self.context.store, set(self.context.store.starts())

    def run(self, end: int = sys.maxsize) -> None:
        """Run the segments before frame `end`, or all that the reader has."""
        checkpoints = self._open_checkpoints()
        while (item := self.reader.peek()) and item.info.id.number < end:
            if record := self._find(item.info):
                self._check(record)
            else:
                self._make(item.info, end, checkpoints)
            self.on_progress(self.done)
        if checkpoints and item:  # a finished stretch has no more use for them
            checkpoints.clear(end)

    def _open_checkpoints(self) -> "Checkpoints | None":
        if not (self.context.overlap.is_engine and (first := self.reader.peek())):
            return None
        from vdenoise.jobs.store.checkpoints import Checkpoints  # with Numba

        return Checkpoints(self._store, first.info.id.number)

    def _find(self, first: FrameInfo) -> Record | None:
        start = first.id.number
        record = self._store.find(start)
        if not record and self._store.path(start).exists():
            self.warn(f"the saved segment from frame {start} is damaged, and is denoised again")
        return record if record and record.link == first.link else None

    def _check(self, record: Record) -> None:
        """A segment that fails is left for the next pass, since its frames have gone by."""
        digest = digest_of(self.reader.skip_to(record.end))
        if (digest, self.reader.link) == (record.digest, record.next_link):
            self.done += record.end - record.start
            return
        if record.run != self.context.run:  # else it is damage, which no two decodes conceal alike
            frames = f"frames {record.start} to {record.end - 1}"
            self.warn(f"the input has changed around {frames}, so they are denoised again")
        self._store.checkpoint(record.end).unlink(missing_ok=True)
        self._store.path(record.start).unlink(missing_ok=True)

    def _make(self, first: FrameInfo, end: int, checkpoints: "Checkpoints | None") -> None:
        context, reader = self.context, self.reader
        state = checkpoints.load(first, self.warn) if checkpoints else SegmentState([], None)
        is_end = partial(self._ends_before, first=first.id, end=end)
        items = reader.segment(is_end, needs_preroll=not any(state.engines))
        record = Record(self._store.job, first.id.number, link=first.link, run=context.run)
        with render(context, record, items, state, self._report_progress, self.threads) as after:
            record.next_link = reader.link
            # Before the segment appears, so that no crash leaves it without one.
            if checkpoints and record.end < end and (following := reader.peek()):
                checkpoints.save(following.info, after)
        self.done += record.end - record.start

    def _ends_before(self, info: FrameInfo, first: FrameId, end: int) -> bool:
        """A segment ends by its length, at its stretch's end, or where a stored one begins."""
        count = (number := info.id.number) - first.number
        is_long = (info.id.time or 0) - (first.time or 0) >= self.context.seconds
        if number >= end or (is_long and count >= FEWEST_FRAMES):
            return True
        record = self._store.peek(number) if count and number in self._stored else None
        return bool(record and record.link == info.link)

    def _report_progress(self, count: int) -> None:
        self.on_progress(self.done + count)
