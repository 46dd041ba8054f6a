"""The two ways in which an open video gets to its output: in a single pass, or in segments."""

from collections.abc import Callable
from contextlib import ExitStack
from dataclasses import dataclass, field, replace
from fractions import Fraction
from typing import TYPE_CHECKING

from vdenoise import pipeline
from vdenoise.api.default_crf import choose_default_crf
from vdenoise.filters.choice import open_filter
from vdenoise.frame import Frame
from vdenoise.jobs.plan.choosing import Parallelism
from vdenoise.media.base import Source, VideoInfo, Warn
from vdenoise.media.destination import Destination
from vdenoise.media.opening import open_sink
from vdenoise.methods.settings import MethodSettings
from vdenoise.report.reporting import Reporting
from vdenoise.report.totals import RunTotals
from vdenoise.settings import Encoding, Schedule, Settings

if TYPE_CHECKING:  # a short clip does not load jobs
    from vdenoise.jobs.spec import JobSpec
    from vdenoise.jobs.store.folder import WorkFolder


@dataclass
class FileRun:
    """One call of `denoise_file`, once its source and its output are open."""

    video: Source
    info: VideoInfo
    output: Destination
    settings: Settings
    method: MethodSettings
    encoding: Encoding
    reporting: Reporting
    totals: RunTotals
    on_progress: Callable[[int, int | None], None] | None
    _frames_reported: int = field(default=-1, init=False)

    def single_pass(self, schedule: Schedule, opened: ExitStack) -> None:
        """Run the whole video through one pipeline, which takes over what `opened` would close."""
        info = self.info
        sink = open_sink(self.output, info, self._choose_encoding(), self.totals.warn)
        opened.callback(sink.close)
        self._report_progress(0)
        # This imports Numba, so it comes after everything that may refuse the input.
        denoiser = open_filter(self.settings, self.method, schedule, bool(info.field_order))
        opened.pop_all()
        pipeline.run(self.video, self.reporting.watch(denoiser), sink, self._on_written)

    def in_segments(
        self,
        spec: "JobSpec",
        folder: "WorkFolder",
        seconds: Fraction,
        parallelism: Parallelism,
        on_note: Warn,
    ) -> None:
        """Make the segments that `folder` lacks, and join them all."""
        from vdenoise.jobs.run import SegmentedRun

        spec = folder.recall(spec) or replace(spec, encoding=self._choose_encoding())
        SegmentedRun(
            spec, seconds, parallelism, self.reporting, self.totals, self._report_progress, on_note
        ).write(self.video, self.output, folder)

    def _choose_encoding(self) -> Encoding:
        return choose_default_crf(
            self.encoding,
            self.info,
            self.output.suffix,
            self.settings,
            self.method,
            on_start=lambda: self._report_progress(0),
        )

    def _on_written(self, frame: Frame) -> None:
        self.totals.add_frame(frame)
        self.reporting.record(frame)
        self._report_progress(self.totals.frames)

    def _report_progress(self, done: int) -> None:
        if self.on_progress and done > self._frames_reported:
            self._frames_reported = done
            self.on_progress(done, self.info.frame_count)
