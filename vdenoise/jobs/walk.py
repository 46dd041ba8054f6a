"""Go along a reel, checking the segments that are stored and making the others."""

from collections.abc import Callable
from dataclasses import dataclass
from fractions import Fraction
from functools import partial
from itertools import chain
from typing import TYPE_CHECKING

from vdenoise.jobs.carry import Carry
from vdenoise.jobs.history import History
from vdenoise.jobs.margins import Margins
from vdenoise.jobs.marks import Boundary, Mark, Take, digest_of, name_frames
from vdenoise.jobs.reel import Reel
from vdenoise.jobs.rendering import Renderer
from vdenoise.jobs.seams import Seam, SeamWatch
from vdenoise.jobs.splitting import Splitter
from vdenoise.jobs.store import Record
from vdenoise.media.base import Warn

if TYPE_CHECKING:
    from vdenoise.jobs.checkpoints import Checkpoints


@dataclass(frozen=True)
class Task:
    """What all walks of one run share.

    Attributes:
        seconds: The longest that a segment lasts.
        run: Tells this run's segments from an earlier one's.
    """

    renderer: Renderer
    margins: Margins
    seconds: Fraction
    run: str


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
        self._recipe, self._store = task.renderer.recipe, task.renderer.store
        self._on_progress, self._warn = on_progress, warn
        self._stored = set(self._store.starts())
        self.done = 0

    def go(self, end: Seam | None = None) -> None:
        """As far as the seam, or to the end of the reel."""
        seam, checkpoints = SeamWatch(end, self._recipe), self._open_checkpoints()
        while not seam.is_reached and (take := self._reel.peek()):
            if record := self._find(take.mark):
                self._check(record, seam)
            else:
                self._make(take.mark, seam, checkpoints)
            self._on_progress(self.done)
        if checkpoints and seam.is_reached and (following := self._reel.peek()):
            checkpoints.clear(following.mark.spot.number)

    def _open_checkpoints(self) -> "Checkpoints | None":
        if not (self._task.margins.is_engine and (first := self._reel.peek())):
            return None
        from vdenoise.jobs.checkpoints import Checkpoints  # with Numba

        return Checkpoints(self._store, first.mark.spot.number)

    def _find(self, first: Mark) -> Record | None:
        start = first.spot.number
        record = self._store.find(start)
        if not record and self._store.path(start).exists():
            self._warn(f"the saved segment from frame {start} is damaged, and is denoised again")
        return record if record and record.link == first.link else None

    def _check(self, record: Record, seam: SeamWatch) -> None:
        """A segment that fails is left for the next walk, since its frames have gone by."""

        def judge(take: Take, history: History) -> Boundary | None:
            is_end = take.mark.spot.number >= record.end
            return seam.boundary_before(take, history) or ("length" if is_end else None)

        digest = digest_of(take.mark for take in self._reel.play(judge))
        if (digest, self._reel.link) == (record.digest, record.next_link):
            self.done += record.end - record.start
            return
        frames = name_frames(record.start, record.end)
        self._warn(f"the input has changed around {frames}, so they are denoised again")
        self._store.discard(record)

    def _make(self, first: Mark, seam: SeamWatch, checkpoints: "Checkpoints | None") -> None:
        task, reel, start = self._task, self._reel, first.spot.number
        splitter = Splitter(self._recipe, task.margins, task.seconds, first.spot)
        carry = checkpoints.load(first, self._warn) if checkpoints else Carry([], None)
        lead_in = reel.lead_in() if carry.is_empty else []
        takes = chain(lead_in, reel.play_with_look_ahead(partial(self._judge, seam, splitter)))
        record = Record(self._store.job, start, link=first.link, run=task.run)
        record.is_spread = self._threads is not None
        with task.renderer.render(record, takes, carry, self._tell, self._threads):
            record.next_link = reel.link
            # Before the segment appears, so that no crash leaves it without one.
            if checkpoints and not seam.is_reached and (following := reel.peek()):
                checkpoints.save(following.mark, carry)
        self.done += record.end - start

    def _judge(
        self, seam: SeamWatch, splitter: Splitter, take: Take, history: History
    ) -> Boundary | None:
        boundary = seam.boundary_before(take, history) or splitter.boundary_before(take, history)
        if boundary or take.mark.spot.number not in self._stored:
            return boundary
        record = self._store.peek(take.mark.spot.number)
        return "length" if record and record.link == take.mark.link else None

    def _tell(self, count: int) -> None:
        self._on_progress(self.done + count)
