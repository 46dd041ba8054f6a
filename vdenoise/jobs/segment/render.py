"""Denoise one segment into its file."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, replace
from fractions import Fraction
from typing import TYPE_CHECKING, Any, NamedTuple

from vdenoise.errors import OutputError, reason
from vdenoise.filters.base import FrameFilter
from vdenoise.filters.choice import EngineFilter, open_filter
from vdenoise.frame import Frame
from vdenoise.jobs.plan.frames import InputFrame, digest_of
from vdenoise.jobs.plan.overlap import Overlap
from vdenoise.jobs.segment.feeding import run_with_context
from vdenoise.jobs.segment.parts import open_part
from vdenoise.jobs.spec import JobSpec
from vdenoise.jobs.store.scores import save_scores
from vdenoise.jobs.store.segments import VIDEO, Record, Store
from vdenoise.report.recorder import Recorder
from vdenoise.report.totals import RunTotals

if TYPE_CHECKING:  # which would import Numba
    from vdenoise.report.estimate.evidence import EvidenceCollector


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
    totals = RunTotals(record.warnings.append, record.notes.append)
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
                part = open_part(file, spec, totals.warn, context.store.folder)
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
                infos = run_with_context(
                    items, start, context.overlap, denoiser, part, recorder, note
                )
            if recorder:
                save_scores(archive, recorder)
            record.end, record.digest = start + len(infos), digest_of(infos)
            record.stamps, record.bits = part.stamps, totals.bits
            record.sigma_sums, record.noiseless = totals.sigma_sums, totals.noiseless
            yield SegmentState(engine.state() if engine else [], state.evidence)
    except OSError as error:
        raise OutputError(f"cannot write {context.store.path(start)}: {reason(error)}") from error
