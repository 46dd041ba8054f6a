"""Attach a report to a run of the pipeline."""

from collections.abc import Iterable, Iterator
from contextlib import ExitStack, closing
from os import PathLike
from pathlib import Path
from types import TracebackType
from typing import Self

from vdenoise.errors import InputError, UsageError
from vdenoise.filters.base import FrameFilter
from vdenoise.frame import NO_CONTROLS, Controls, Frame
from vdenoise.media.base import PIPE, VideoInfo, Warn
from vdenoise.media.deepening import raised_to
from vdenoise.media.opening import inspect_input, open_source
from vdenoise.report.recorder import Recorder
from vdenoise.report.table import Report
from vdenoise.report.writers.outputs import ReportFiles, refuse_to_replace
from vdenoise.settings import Reader

FileName = str | PathLike[str]
Reports = FileName | Iterable[FileName]


def report_names(reports: Reports | None) -> list[FileName]:
    """The `reports` argument as a list: it may be one name, several, or None."""
    return [reports] if isinstance(reports, str | PathLike) else list(reports or ())


class Reporting:
    """One run's report, as a context manager that writes it if the block succeeds.

    In the block, `open` it, run the filter that `watch` returns, and `record` what comes out. None
    of that does anything unless a reference or reports were asked for.

    Args:
        files: The names of the `input` and `output`, or of the `test`; and of the `clean`, if any.
        warnings: The run's warnings, which are read at the end.

    Attributes:
        recorder: Set by `open`, if a report is wanted.
        report: Set when the block ends.
    """

    def __init__(
        self,
        files: dict[str, FileName | None],
        offset: int | None,
        reports: Reports | None,
        overwrite: bool,
        warnings: list[str],
    ) -> None:
        self._paths = paths = {
            role: None if name == PIPE else Path(name)
            for role, name in files.items()
            if name is not None
        }
        self._role = "input" if "input" in paths else "test"
        source = paths[self._role]
        if offset is not None and "clean" not in paths:
            raise UsageError("an offset needs a reference")
        if "clean" in paths and not (source or paths["clean"]):
            raise UsageError("only one of the two videos can come from standard input")
        if (output := paths.get("output")) and (clean := paths.get("clean")):
            refuse_to_replace(output, [("the clean video", clean)])
        report_paths = [Path(name) for name in report_names(reports)]
        others = {f"the {role} video": path for role, path in paths.items()}
        self._files = ReportFiles(report_paths, inspect_input(source), others, overwrite)
        self.is_wanted = "clean" in paths or reports is not None
        self._offset, self._warnings = offset, warnings
        self.recorder: Recorder | None = None
        self.report: Report | None = None
        self._has_reported_mismatch = False

    def __enter__(self) -> Self:
        self._claimed = ExitStack()
        self._claimed.enter_context(self._files)
        return self

    def __exit__(
        self,
        error_type: type[BaseException] | None,
        error: BaseException | None,
        traceback: TracebackType | None,
    ) -> None:
        if error_type:
            self._claimed.__exit__(error_type, error, traceback)
            return
        with self._claimed:
            self.finish()

    @property
    def unfinished(self) -> list[Path]:
        """Where the reports are written until the block ends."""
        return self._files.paths

    @property
    def needs_stills(self) -> bool:
        return self._files.needs_stills

    def finish(self) -> None:
        """Make and write the report now, rather than when the block ends."""
        if self.recorder and not self.report:
            files = {role: self._name(role) for role in self._paths}
            self.report = self.recorder.report(files, list(self._warnings))
            self._files.write(self.report, self.recorder.stills, self.recorder.info)

    def open(
        self,
        info: VideoInfo,
        reader: Reader,
        warn: Warn,
        opened: ExitStack,
        depth: int | None = None,
    ) -> None:
        """Start on a source. `opened` closes the reference until the pipeline takes that over.

        `depth` is what the source was raised to. A reference with fewer bits is raised too.
        """
        reference, self._warn = None, warn
        if "clean" in self._paths:
            from vdenoise.report.scores.reference import Reference  # with OpenCV

            clean = opened.enter_context(closing(open_source(self._paths["clean"], reader, warn)))
            clean = raised_to(clean, depth)
            names = self._name("clean"), self._name(self._role)
            reference = Reference(clean, info, names, self._offset, warn)
        if self.is_wanted:
            is_denoising = self._role == "input"
            self.recorder = Recorder(info, reference, is_denoising, self._files.needs_stills)

    def watch(self, frame_filter: FrameFilter) -> FrameFilter:
        """Wrap a filter, so that the recorder sees each frame that goes into it."""
        return _ReportTap(frame_filter, self, self.recorder) if self.recorder else frame_filter

    def record(self, frame: Frame) -> None:
        if self.recorder:
            self.recorder.record(frame)

    def pair(self, frame: Frame) -> tuple[Frame | None, bool]:
        """Call `Reference.pair`, if there is a reference. Pass each frame of the source in turn."""
        if not (self.recorder and self.recorder.reference):
            return None, False
        paired = self.recorder.reference.pair(frame)
        self._report_mismatch(self.recorder)
        return paired

    def end_input(self) -> None:
        """Finish the checks of the reference. Call it after the last `pair`."""
        if self.recorder and self.recorder.reference and not self._has_reported_mismatch:
            self.recorder.reference.finish()
            self._report_mismatch(self.recorder)

    def _report_mismatch(self, recorder: Recorder) -> None:
        """Warn of a mismatch once. Raise instead if that loses neither a video nor any scores."""
        if self._has_reported_mismatch or not (
            mismatch := recorder.reference and recorder.reference.mismatch
        ):
            return
        self._has_reported_mismatch = True
        if not (mismatch.start or recorder.is_denoising):
            raise InputError(mismatch.reason)
        self._warn(
            f"{mismatch.reason}: {'later' if mismatch.start else 'the'} frames are not scored"
        )

    def _name(self, role: str) -> str:
        return str(self._paths[role] or f"standard {'output' if role == 'output' else 'input'}")


class _ReportTap:
    """A filter that also reads the reference, on the filter's own thread."""

    def __init__(self, inner: FrameFilter, reporting: Reporting, recorder: Recorder) -> None:
        self._inner, self._reporting, self._recorder = inner, reporting, recorder

    def push(self, frame: Frame, controls: Controls = NO_CONTROLS) -> Iterator[Frame]:
        self._recorder.expect_pair(frame, *self._reporting.pair(frame))
        return self._inner.push(frame, controls)

    def flush(self) -> Iterator[Frame]:
        self._reporting.end_input()
        return self._inner.flush()

    def close(self) -> None:
        with closing(self._inner):
            if reference := self._recorder.reference:
                reference.close()
