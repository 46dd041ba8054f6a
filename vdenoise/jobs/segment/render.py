"""Denoise one segment into its file."""

from collections import deque
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, field, replace
from fractions import Fraction
from typing import TYPE_CHECKING, Any, NamedTuple

from vdenoise import pipeline
from vdenoise.errors import OutputError, reason
from vdenoise.filters.base import FrameFilter
from vdenoise.filters.choice import EngineFilter, open_filter
from vdenoise.frame import NO_CONTROLS, Controls, Frame
from vdenoise.jobs.plan.frames import FrameInfo, InputFrame, digest_of
from vdenoise.jobs.plan.overlap import Overlap
from vdenoise.jobs.segment.parts import open_part
from vdenoise.jobs.spec import JobSpec
from vdenoise.jobs.store.scores import save_scores
from vdenoise.jobs.store.segments import VIDEO, Record, Store
from vdenoise.report.recorder import Recorder
from vdenoise.report.totals import RunTotals

if TYPE_CHECKING:  # which would import Numba
    from vdenoise.report.estimate.evidence import EvidenceCollector

WARM_UP = 4
"""A preroll's last frames are denoised in full, so that a report's estimate settles too."""


@dataclass(frozen=True)
class RunContext:
    """What all segments of one run share.

    Attributes:
        header: What each segment's encoder must write.
        seconds: How long each segment lasts.
        run: An id that tells this run's segments from an earlier run's.
    """

    spec: JobSpec
    store: Store
    header: str
    overlap: Overlap
    seconds: Fraction
    run: str


class SegmentState(NamedTuple):
    """What one segment leaves to the next: an `EngineFilter`'s state, and a report's."""

    engines: list[Any]
    evidence: "EvidenceCollector | None"


@contextmanager
def render(
    context: RunContext,
    record: Record,
    items: Iterable[InputFrame],
    state: SegmentState,
    on_written: Callable[[int], None],
    threads: int | None,
) -> Iterator[SegmentState]:
    """Denoise a segment, fill in its record, and yield the state for the next.

    The segment is stored if the block then succeeds.
    """
    spec, start = context.spec, record.start
    totals, feed = RunTotals(record.warnings.append, record.notes.append), _SegmentFeed(items)
    warm_up = range(start - WARM_UP * context.overlap.is_engine, start)
    settings = replace(spec.settings, threads=spec.settings.threads or threads)
    is_interlaced, engine, recorder = bool(spec.info.field_order), None, None
    if spec.is_scored:
        recorder = Recorder(spec.info, None, True, spec.keeps_stills, start, state.evidence)

    def note(frame: Frame) -> None:
        totals.add_frame(frame)
        if recorder:
            recorder.record(frame)
        on_written(totals.frames)

    try:
        with context.store.create(record) as archive:
            with archive.open(VIDEO, "w", force_zip64=True) as file, ExitStack() as opened:
                part = open_part(file, spec, totals.warn)
                opened.callback(part.close)
                if part.header != context.header:
                    differing = f"{part.header}, not {context.header}"
                    raise OutputError(f"the encoder writes another header ({differing})")
                denoiser: FrameFilter
                if context.overlap.is_engine:
                    engine = EngineFilter(settings, "overlapped", is_interlaced, state.engines)
                    denoiser = engine
                else:
                    denoiser = open_filter(settings, spec.method, "overlapped", is_interlaced)
                opened.pop_all()
                pipeline.run(feed, _SegmentFilter(denoiser, feed, warm_up, recorder), part, note)
            if recorder:
                save_scores(archive, recorder)
            record.end, record.digest = start + len(feed.infos), digest_of(feed.infos)
            record.stamps, record.bits = part.stamps, totals.bits
            record.sigma_sums, record.noiseless = totals.sigma_sums, totals.noiseless
            yield SegmentState(engine.state() if engine else [], state.evidence)
    except OSError as error:
        raise OutputError(f"cannot write {context.store.path(start)}: {reason(error)}") from error


class _SegmentFeed:
    """The pipeline's source. The pipeline carries only frames, so the rest waits in `sent`."""

    def __init__(self, items: Iterable[InputFrame]) -> None:
        self._items = items
        self.infos: list[FrameInfo] = []  # of the segment's own frames
        self.sent: deque[InputFrame] = deque()

    def frames(self) -> Iterator[Frame]:
        for info, frame, clean in self._items:
            if not info.is_context:
                self.infos.append(info)
            frame = replace(frame, time=info.id.time, duration=info.duration)
            self.sent.append(InputFrame(info, frame, clean))
            yield frame

    def close(self) -> None:
        pass


@dataclass
class _SegmentFilter:
    """Gives each frame its controls, drops the warm-up, and shows the report what went in."""

    inner: FrameFilter
    feed: _SegmentFeed
    warm_up: range
    recorder: Recorder | None
    pending: deque[InputFrame] = field(default_factory=deque)  # whose results are still to come

    def push(self, frame: Frame, controls: Controls = NO_CONTROLS) -> Iterator[Frame]:
        info = (item := self.feed.sent.popleft()).info
        is_context = info.is_context and info.id.number not in self.warm_up
        if not is_context:
            self.pending.append(item)
        return self._own(self.inner.push(frame, Controls(info.positions, is_context)))

    def flush(self) -> Iterator[Frame]:
        return self._own(self.inner.flush())

    def close(self) -> None:
        self.inner.close()

    def _own(self, results: Iterator[Frame]) -> Iterator[Frame]:
        for result in results:
            info, given, clean = self.pending.popleft()
            if not info.is_context:
                if self.recorder:
                    self.recorder.expect_pair(given, clean, info.is_clean_cut)
                yield result
            elif self.recorder:
                self.recorder.warm_up(given, result)
