"""Denoise one segment into its file. Every way of running a job comes through here."""

from collections import deque
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack
from dataclasses import dataclass
from itertools import dropwhile
from typing import TYPE_CHECKING

from vdenoise import pipeline
from vdenoise.errors import OutputError, reason
from vdenoise.frame import Frame
from vdenoise.handover import Handover
from vdenoise.heap import keep_freed_memory
from vdenoise.jobs.margins import pool_distant
from vdenoise.jobs.marks import Mark, Segment, Take
from vdenoise.jobs.parts import open_part
from vdenoise.jobs.recipe import Recipe
from vdenoise.jobs.scores import save_scores
from vdenoise.jobs.store import VIDEO, Record, Store
from vdenoise.media.base import VideoInfo
from vdenoise.pipeline import FrameFilter
from vdenoise.report.recorder import Recorder
from vdenoise.tally import Tally

if TYPE_CHECKING:
    from vdenoise.jobs.checkpoints import Checkpoints


@dataclass(frozen=True)
class Renderer:
    """Makes a job's segments.

    Attributes:
        header: What each one's encoder must write.
        hands_over: They are made in turn, so each leaves a checkpoint that spares the next its
            lead-in.
    """

    recipe: Recipe
    store: Store
    header: str
    hands_over: bool = False

    def render(
        self,
        start: int,
        takes: Iterable[Take],
        on_written: Callable[[int], None],
        threads: int | None = None,
    ) -> Record:
        """Denoise the segment that begins at frame `start`, counting its frames to `on_written`."""
        recipe, record = self.recipe, Record(self.store.job)
        tally = Tally(record.warnings.append)
        recorder = None
        if recipe.is_scored:
            recorder = Recorder(recipe.info, None, True, recipe.keeps_stills, start)

        def note(frame: Frame) -> None:
            tally.add(1, frame.sigma, frame.bit_rate or 0)
            if recorder:
                recorder.record(frame)
            on_written(tally.frames)

        keep_freed_memory()  # each segment frees what the next needs
        checkpoints = self._checkpoints()
        handovers = checkpoints.load(start, tally.warn) if checkpoints else []
        source = _Takes(recipe.info, takes, skips_lead_in=bool(handovers))
        handovers = handovers or [Handover() for _ in range(2 if recipe.info.field_order else 1)]
        try:
            with self.store.create(start, record) as archive:
                with archive.open(VIDEO, "w", force_zip64=True) as file, ExitStack() as opened:
                    part = open_part(file, recipe, tally.warn)
                    opened.callback(part.close)
                    if part.header != self.header:
                        differing = f"{part.header}, not {self.header}"
                        raise OutputError(f"the encoder writes another header ({differing})")
                    inner = recipe.open_filter(threads, handovers)
                    engine = _OwnFrames(inner, source.own, recorder)
                    opened.pop_all()
                    pipeline.run(source, engine, part, note)
                if recorder:
                    save_scores(archive, recorder)
                segment = Segment.of(source.marks)
                record.start, record.end, record.digest = start, segment.end, segment.digest
                record.stamps, record.sigma_sums, record.bits = (
                    part.stamps,
                    tally.sigma_sums,
                    tally.bits,
                )
                if checkpoints:  # first, so that no crash leaves a segment without it
                    checkpoints.save(segment.end, handovers)
        except OSError as error:
            raise OutputError(f"cannot write {self.store.path(start)}: {reason(error)}") from error
        return record

    def _checkpoints(self) -> "Checkpoints | None":
        if not self.hands_over:
            return None
        from vdenoise.jobs.checkpoints import Checkpoints  # with Numba

        return Checkpoints(self.store)


class _Takes:
    """Takes as a source.

    Attributes:
        marks: Of all that were read.
        own: The segment's own takes that the filter has yet to see.
    """

    def __init__(self, info: VideoInfo, takes: Iterable[Take], skips_lead_in: bool) -> None:
        self.info, self._takes, self._skips_lead_in = info, iter(takes), skips_lead_in
        self.marks: list[Mark] = []
        self.own: deque[Take] = deque()

    def frames(self) -> Iterator[Frame]:
        takes: Iterator[Take] = map(self._note, self._takes)
        if self._skips_lead_in:
            takes = dropwhile(lambda take: take.mark.role != "own", takes)
        for take in pool_distant(takes):
            if take.mark.role == "own":
                self.own.append(take)
            yield take.mark.applied_to(take.frame)

    def close(self) -> None:
        if close := getattr(self._takes, "close", None):
            close()

    def _note(self, take: Take) -> Take:
        self.marks.append(take.mark)
        return take


class _OwnFrames:
    """A filter that keeps its context back, and shows the report what else goes in."""

    def __init__(self, inner: FrameFilter, own: deque[Take], recorder: Recorder | None) -> None:
        self._inner, self._own, self._recorder = inner, own, recorder

    def push(self, frame: Frame) -> Iterator[Frame]:
        if not frame.is_context:
            take = self._own.popleft()
            if self._recorder:
                self._recorder.expect_pair(frame, take.clean, take.mark.is_clean_cut)
        return (ready for ready in self._inner.push(frame) if not ready.is_context)

    def flush(self) -> Iterator[Frame]:
        return (ready for ready in self._inner.flush() if not ready.is_context)

    def close(self) -> None:
        self._inner.close()
