"""Denoise one segment into its file."""

from collections import deque
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass

from vdenoise import pipeline
from vdenoise.errors import OutputError, reason
from vdenoise.frame import Frame
from vdenoise.jobs.carry import Carry
from vdenoise.jobs.margins import pool_distant
from vdenoise.jobs.marks import Mark, Take, digest_of
from vdenoise.jobs.parts import open_part
from vdenoise.jobs.recipe import Recipe
from vdenoise.jobs.scores import save_scores
from vdenoise.jobs.store import VIDEO, Record, Store
from vdenoise.media.base import VideoInfo
from vdenoise.pipeline import FrameFilter
from vdenoise.report.recorder import Recorder
from vdenoise.tally import Tally


@dataclass(frozen=True)
class Renderer:
    """Makes a job's segments. `header` is what each one's encoder must write."""

    recipe: Recipe
    store: Store
    header: str

    @contextmanager
    def render(
        self,
        record: Record,
        takes: Iterable[Take],
        carry: Carry,
        on_written: Callable[[int], None],
        threads: int | None,
    ) -> Iterator[None]:
        """Denoise a segment and fill its record in. It is stored if the block then succeeds."""
        recipe, start = self.recipe, record.start
        tally, source = Tally(record.warnings.append), _Takes(recipe.info, takes)
        recorder = None
        if recipe.is_scored:
            recorder = Recorder(recipe.info, None, True, recipe.keeps_stills, start, carry.witness)

        def note(frame: Frame) -> None:
            tally.add_frame(frame)
            if recorder:
                recorder.record(frame)
            on_written(tally.frames)

        try:
            with self.store.create(start, record) as archive:
                with archive.open(VIDEO, "w", force_zip64=True) as file, ExitStack() as opened:
                    part = open_part(file, recipe, tally.warn)
                    opened.callback(part.close)
                    if part.header != self.header:
                        differing = f"{part.header}, not {self.header}"
                        raise OutputError(f"the encoder writes another header ({differing})")
                    inner = recipe.open_filter(threads, carry.handovers)
                    engine = _OwnFrames(inner, source.shown, recorder)
                    opened.pop_all()
                    pipeline.run(source, engine, part, note)
                if recorder:
                    save_scores(archive, recorder)
                record.end, record.digest = start + len(source.marks), digest_of(source.marks)
                record.stamps, record.bits = part.stamps, tally.bits
                record.sigma_sums, record.noiseless = tally.sigma_sums, tally.noiseless
                yield
        except OSError as error:
            raise OutputError(f"cannot write {self.store.path(start)}: {reason(error)}") from error


class _Takes:
    """Takes as a source.

    Attributes:
        marks: Of the segment's own frames so far.
        shown: The takes that are to be denoised, and that the filter has yet to see.
    """

    def __init__(self, info: VideoInfo, takes: Iterable[Take]) -> None:
        self.info, self._takes = info, takes
        self.marks: list[Mark] = []
        self.shown: deque[Take] = deque()

    def frames(self) -> Iterator[Frame]:
        for take in pool_distant(self._takes):
            if take.mark.role == "own":
                self.marks.append(take.mark)
            if not (frame := take.mark.applied_to(take.frame)).is_context:
                self.shown.append(take)
            yield frame

    def close(self) -> None:
        pass


class _OwnFrames:
    """A filter that keeps its margins back, and shows the report what else goes in."""

    def __init__(self, inner: FrameFilter, shown: deque[Take], recorder: Recorder | None) -> None:
        self._inner, self._shown, self._recorder = inner, shown, recorder
        self._rehearsing: deque[Frame] = deque()

    def push(self, frame: Frame) -> Iterator[Frame]:
        if not frame.is_context:
            take = self._shown.popleft()
            if take.mark.role == "rehearsal":
                self._rehearsing.append(frame)
            elif self._recorder:
                self._recorder.expect_pair(frame, take.clean, take.mark.is_clean_cut)
        return self._own(self._inner.push(frame))

    def flush(self) -> Iterator[Frame]:
        return self._own(self._inner.flush())

    def _own(self, results: Iterator[Frame]) -> Iterator[Frame]:
        for result in (each for each in results if not each.is_context):
            if not self._rehearsing:
                yield result
            elif (given := self._rehearsing.popleft()) and self._recorder:
                self._recorder.rehearse(given, result)

    def close(self) -> None:
        self._inner.close()
