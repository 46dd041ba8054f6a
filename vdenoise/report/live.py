"""A live run's reports, in memory that does not grow with its length."""

import os
from collections import deque
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import ExitStack, closing, contextmanager
from operator import itemgetter
from pathlib import Path
from typing import Any

from vdenoise.errors import OutputError
from vdenoise.media.base import VideoInfo, Warn
from vdenoise.media.growing import GrowingFile
from vdenoise.report.stills import StillPicker
from vdenoise.report.table import Report, Table
from vdenoise.report.writers.log import LOG_SUFFIXES, ReportLog
from vdenoise.report.writers.outputs import ReportFiles, check_report_names

FIELDS = ("frame", "time", "delay", "sigma")
"""The keys of a row. Other programs read them."""

MOST_DRAWN = 4096
"""The most frames in a plot or a page. A longer run is decimated."""


class LiveReports:
    """Logs CSV and JSON while the run lasts, and draws plots and pages at its end.

    The names are checked at once, but no file is made until `open`. `add` may be called on any
    thread and never waits for a disk; `flush` does the writing.

    Args:
        source: The status of the input, which is never overwritten.
        others: The run's other files by their roles, which no report may replace.
        summarize: Returns the run's summary so far.
        warn: If given, a write that fails is reported to it instead of raising, and its rows are
            lost.
    """

    def __init__(
        self,
        paths: Sequence[Path],
        source: os.stat_result,
        others: Mapping[str, Path | None],
        overwrite: bool,
        summarize: Callable[[], dict[str, Any]],
        warn: Warn | None = None,
    ) -> None:
        check_report_names(paths, others)
        # The plots and pages are included, so that a folder that is not writable is found now.
        files = [GrowingFile(path, source, overwrite) for path in paths]
        self._log_files = [file for file in files if file.suffix in LOG_SUFFIXES]
        drawn = [path for path in paths if path.suffix.lower() not in LOG_SUFFIXES]
        self._drawn_files = ReportFiles(drawn, source, others, overwrite) if drawn else None
        self._summarize, self._warn = summarize, warn
        self._logs: dict[GrowingFile, ReportLog] = {}
        self._failing: set[GrowingFile | None] = set()
        self._cleanup = ExitStack()
        self._unwritten: deque[dict[str, float]] = deque()
        self._decimator = PeakDecimator()

    def open(self, info: VideoInfo) -> None:
        self._info = info
        self.flush()

    def add(self, frame: int, time: float, delay: float, sigma: float) -> None:
        """Queue the row of a frame that came out."""
        self._unwritten.append(dict(zip(FIELDS, (frame, time, delay, sigma), strict=True)))

    def flush(self) -> None:
        rows = [self._unwritten.popleft() for _ in range(len(self._unwritten))]
        if self._drawn_files:
            for row in rows:
                self._decimator.add(row)
        with ExitStack() as writes:  # so that an error in one log keeps no rows from the others
            for file in self._log_files:
                writes.callback(self._log, file, rows)

    def close(self) -> None:
        """Write the last rows, and draw the plots and pages."""
        with self._cleanup:
            self._cleanup.callback(self._draw)
            self.flush()

    def _log(self, file: GrowingFile, rows: list[dict[str, float]]) -> None:
        with self._reporting_errors(file):
            if file not in self._logs:
                log = ReportLog(file, FIELDS, self._summarize())
                self._logs[file] = self._cleanup.enter_context(closing(log))
            self._logs[file].add(rows, self._summarize())
            if rows:
                self._failing.discard(file)

    @contextmanager
    def _reporting_errors(self, file: GrowingFile | None) -> Iterator[None]:
        """Warn once for as long as a file keeps failing."""
        try:
            yield
        except OutputError as error:
            if not self._warn:
                raise
            if file not in self._failing:
                self._failing.add(file)
                self._warn(str(error))

    def _draw(self) -> None:
        if not (self._drawn_files and self._decimator.rows):
            return
        table = Table()
        for row in self._decimator.rows:
            table.add({**row, "scene_cut": False})
        report = Report({**self._summarize(), "scene_cuts": []}, table.columns())
        with self._reporting_errors(None), self._drawn_files:
            self._drawn_files.write(report, StillPicker(), self._info)


class PeakDecimator:
    """Splits the run into at most `MOST_DRAWN` equal spans, and keeps each one's longest delay."""

    def __init__(self) -> None:
        self.rows: list[dict[str, float]] = []
        self._span = 1

    def add(self, row: dict[str, float]) -> None:
        rows, delay = self.rows, itemgetter("delay")
        if row["frame"] % self._span:
            rows[-1] = max(rows[-1], row, key=delay)
            return
        if len(rows) == MOST_DRAWN:
            rows[:] = [max(pair, key=delay) for pair in zip(rows[::2], rows[1::2], strict=True)]
            self._span *= 2
        rows.append(row)
