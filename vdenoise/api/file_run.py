"""How an open video, or a range of it, gets to its output: in a single pass, or in segments."""

from collections.abc import Callable
from contextlib import ExitStack, closing
from dataclasses import dataclass, field, replace
from fractions import Fraction
from functools import partial
from itertools import islice
from typing import TYPE_CHECKING

from vdenoise import pipeline
from vdenoise.api.default_crf import plan_trial
from vdenoise.api.late_sink import LateSink
from vdenoise.api.profiles import check_profile, watch_profile
from vdenoise.filters.base import FrameFilter
from vdenoise.filters.choice import open_filter
from vdenoise.frame import Frame
from vdenoise.jobs.plan.choosing import Parallelism
from vdenoise.jobs.spec import JobSpec
from vdenoise.media.base import Sink, Source, Warn
from vdenoise.media.destination import Destination
from vdenoise.media.opening import open_sink
from vdenoise.media.pyav.write.containers import CONTAINERS
from vdenoise.report.reporting import Reporting
from vdenoise.report.totals import RunTotals
from vdenoise.settings import Encoding, Schedule

if TYPE_CHECKING:  # a short clip does not load the rest of jobs
    from vdenoise.jobs.store.folder import WorkFolder


@dataclass
class FileRun:
    """One call of `denoise_file`, once its source and its output are open."""

    spec: JobSpec
    video: Source
    output: Destination
    reporting: Reporting
    totals: RunTotals
    on_progress: Callable[[int, int | None], None] | None
    _frames_reported: int = field(default=-1, init=False)

    def check_encoder_options(self) -> None:
        spec = self.spec
        if spec.encoding.options and (container := CONTAINERS.get(spec.suffix)):
            from vdenoise.media.pyav.write.option_check import check_options

            check_options(spec.info, container, spec.encoding)

    def single_pass(self, schedule: Schedule, opened: ExitStack) -> None:
        """Run the whole video through one pipeline, which takes over what `opened` would close."""
        sink = self._open_sink(opened)
        denoiser = self._open_filter(schedule)
        opened.pop_all()
        pipeline.run(self.video, self.reporting.watch(denoiser), sink, self._on_written)

    def range_in_one_pass(self, schedule: Schedule) -> None:
        """Denoise a range just as a job's first segment, with the frames around it as context."""
        from vdenoise.jobs.plan.overlap import Overlap
        from vdenoise.jobs.plan.scanning import FrameScanner
        from vdenoise.jobs.segment.feeding import run_with_context
        from vdenoise.jobs.segment.reader import SegmentReader

        spec, reporting = self.spec, self.reporting
        with ExitStack() as opened:
            sink, overlap = self._open_sink(opened), Overlap.of(spec)
            scanned = FrameScanner(spec).read(self.video, reporting.pair)
            reader = SegmentReader(scanned, overlap, spec.end)
            reader.peek()  # so that no thread is in the seek when Ctrl-C closes the source
            denoiser = self._open_filter(schedule)
            opened.pop_all()
        items = reader.segment(lambda info: False)
        run_with_context(items, 0, overlap, denoiser, sink, reporting.recorder, self._on_written)
        reporting.end_input()

    def in_segments(
        self, folder: "WorkFolder", seconds: Fraction, parallelism: Parallelism, on_note: Warn
    ) -> None:
        """Make the segments that `folder` lacks, and join them all."""
        from vdenoise.jobs.run import SegmentedRun

        spec = folder.recall(self.spec) or replace(self.spec, encoding=self._choose_encoding())
        if spec.settings.noise_profile:
            with closing(spec.source.open()) as again:
                frames, is_interlaced = (
                    islice(again.frames(), spec.end),
                    bool(spec.info.field_order),
                )
                check_profile(frames, spec.settings, self.totals.warn, is_interlaced)
        SegmentedRun(
            spec, seconds, parallelism, self.reporting, self.totals, self._report_progress, on_note
        ).write(self.video, self.output, folder)

    def _open_sink(self, opened: ExitStack) -> Sink:
        open_with = partial(open_sink, self.output, self.spec.info, warn=self.totals.warn)
        trial = plan_trial(self.spec)
        sink = LateSink(trial, open_with) if trial else open_with(self.spec.encoding)
        opened.callback(sink.close)
        self._report_progress(0)
        return sink

    def _open_filter(self, schedule: Schedule) -> FrameFilter:
        """This imports Numba, so it comes after everything that may refuse the input."""
        spec, is_interlaced = self.spec, bool(self.spec.info.field_order)
        denoiser = open_filter(spec.settings, spec.method, schedule, is_interlaced)
        return watch_profile(denoiser, spec.settings, self.totals.warn, is_interlaced)

    def _choose_encoding(self) -> Encoding:
        if not (trial := plan_trial(self.spec)):
            return self.spec.encoding
        self._report_progress(0)  # since the trial may have to wait for the compiler
        return trial()

    def _on_written(self, frame: Frame) -> None:
        self.totals.add_frame(frame)
        self.reporting.record(frame)
        self._report_progress(self.totals.frames)

    def _report_progress(self, done: int) -> None:
        if self.on_progress and done > self._frames_reported:
            self._frames_reported = done
            self.on_progress(done, self.spec.info.frame_count)
