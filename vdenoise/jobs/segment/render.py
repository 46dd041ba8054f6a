"""Denoise one segment into its file."""

from collections import deque
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, replace
from fractions import Fraction
from typing import TYPE_CHECKING, NamedTuple

from vdenoise import pipeline
from vdenoise.errors import OutputError, reason
from vdenoise.filters.base import FrameFilter
from vdenoise.frame import NO_CONTROLS, Controls, Frame
from vdenoise.jobs.plan.frames import Mark, Take, digest_of
from vdenoise.jobs.plan.margins import Margins
from vdenoise.jobs.segment.parts import open_part
from vdenoise.jobs.spec import JobSpec
from vdenoise.jobs.store.scores import save_scores
from vdenoise.jobs.store.segments import VIDEO, Record, Store
from vdenoise.media.base import VideoInfo
from vdenoise.report.recorder import Recorder
from vdenoise.report.totals import RunTotals

if TYPE_CHECKING:  # which would import Numba
    from vdenoise.engine.state import EngineState
    from vdenoise.report.estimate.evidence import EvidenceCollector

REHEARSED = 4
"""A preroll's last frames are denoised in full, so that a report's estimate settles too."""


@dataclass(frozen=True)
class Task:
    """What all segments of one run share.

    Attributes:
        header: What each one's encoder must write.
        seconds: How long each lasts.
        run: Tells them from an earlier run's.
    """

    spec: JobSpec
    store: Store
    header: str
    margins: Margins
    seconds: Fraction
    run: str


class Carry(NamedTuple):
    """What one segment leaves to the next: the engine's memory of each field, and a report's."""

    states: "list[EngineState | None]"
    witness: "EvidenceCollector | None"


@contextmanager
def render(
    task: Task,
    record: Record,
    takes: Iterable[Take],
    carry: Carry,
    on_written: Callable[[int], None],
    threads: int | None,
) -> Iterator[Carry]:
    """Denoise a segment, fill its record in, and give what it leaves to the next.

    It is stored if the block then succeeds.
    """
    spec, start = task.spec, record.start
    rehearsed = range(start - REHEARSED * task.margins.is_engine, start)
    totals, source = RunTotals(record.warnings.append), _Takes(spec.info, takes, rehearsed)
    recorder = None
    if spec.is_scored:
        recorder = Recorder(spec.info, None, True, spec.keeps_stills, start, carry.witness)

    def note(frame: Frame) -> None:
        totals.add_frame(frame)
        if recorder:
            recorder.record(frame)
        on_written(totals.frames)

    try:
        with task.store.create(record) as archive:
            with archive.open(VIDEO, "w", force_zip64=True) as file, ExitStack() as opened:
                part = open_part(file, spec, totals.warn)
                opened.callback(part.close)
                if part.header != task.header:
                    differing = f"{part.header}, not {task.header}"
                    raise OutputError(f"the encoder writes another header ({differing})")
                denoiser, engines = spec.open_filter(threads, carry.states)
                opened.pop_all()
                pipeline.run(source, _OwnFrames(denoiser, source, recorder), part, note)
            if recorder:
                save_scores(archive, recorder)
            record.end, record.digest = start + len(source.marks), digest_of(source.marks)
            record.stamps, record.bits = part.stamps, totals.bits
            record.sigma_sums, record.noiseless = totals.sigma_sums, totals.noiseless
            yield Carry([engine.state() for engine in engines], carry.witness)
    except OSError as error:
        raise OutputError(f"cannot write {task.store.path(start)}: {reason(error)}") from error


class _Takes:
    """Takes as a source. It notes the `marks` of the segment's own, and all `due` to come out."""

    def __init__(self, info: VideoInfo, takes: Iterable[Take], rehearsed: range) -> None:
        self.info, self._takes, self._rehearsed = info, takes, rehearsed
        self.marks: list[Mark] = []
        self.due: deque[tuple[Take, Frame]] = deque()
        self.controls: deque[Controls] = deque()  # of the frames that the filter has yet to take

    def frames(self) -> Iterator[Frame]:
        for take in self._takes:
            mark = take.mark
            is_context = mark.is_context and mark.spot.number not in self._rehearsed
            frame = replace(take.frame, time=mark.spot.time, duration=mark.duration)
            self.controls.append(Controls(mark.positions, is_context))
            if not mark.is_context:
                self.marks.append(mark)
            if not is_context:
                self.due.append((take, frame))
            yield frame

    def close(self) -> None:
        pass


class _OwnFrames:
    """Gives each frame its controls, keeps the preroll back, and shows the report what went in."""

    def __init__(self, inner: FrameFilter, source: _Takes, recorder: Recorder | None) -> None:
        self._inner, self._due, self._recorder = inner, source.due, recorder
        self._controls = source.controls

    def push(self, frame: Frame, controls: Controls = NO_CONTROLS) -> Iterator[Frame]:
        return self._own(self._inner.push(frame, self._controls.popleft()))

    def flush(self) -> Iterator[Frame]:
        return self._own(self._inner.flush())

    def _own(self, results: Iterator[Frame]) -> Iterator[Frame]:
        for result in results:
            take, given = self._due.popleft()
            if not take.mark.is_context:
                if self._recorder:
                    self._recorder.expect_pair(given, take.clean, take.mark.is_clean_cut)
                yield result
            elif self._recorder:
                self._recorder.warm_up(given, result)

    def close(self) -> None:
        self._inner.close()
