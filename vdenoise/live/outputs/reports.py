"""A live run's reports, in memory that does not grow with its length."""

import os
from collections import deque
from collections.abc import Iterable, Mapping
from contextlib import ExitStack, closing
from operator import attrgetter
from pathlib import Path
from typing import Any

import numpy as np

from vdenoise.live.outputs.growing import GrowingFile
from vdenoise.live.outputs.logs import Log
from vdenoise.live.schema import COLUMNS, row_fields, summary_fields
from vdenoise.live.status import LiveStats, Row
from vdenoise.media.base import VideoInfo
from vdenoise.report.stills import StillPicker
from vdenoise.report.table import Report
from vdenoise.report.writers.outputs import Outputs

MOST_DRAWN = 4096
"""Frames in a plot or a page. Of a longer run, they show the slowest of every few frames."""

_LOGGED = (".csv", ".json")


class LiveReports:
    """Checks the names at once, and makes no file until `open`.

    `add` may be called on any thread and never waits for a disk; `flush` does the writing.

    Args:
        others: The run's other files by their roles, which no report may replace.
        names: What the summary calls the `input` and the `output`.
    """

    def __init__(
        self,
        paths: Iterable[Path],
        source: os.stat_result,
        others: Mapping[str, Path | None],
        overwrite: bool,
        names: dict[str, str],
        stats: LiveStats,
    ) -> None:
        paths = list(paths)
        Outputs(paths, source, others, overwrite)  # for its checks across all of them
        files = [GrowingFile(path, source, overwrite) for path in paths]
        self._logged = [file for file in files if file.suffix in _LOGGED]
        drawn = [path for path in paths if path.suffix.lower() not in _LOGGED]
        self._drawn = Outputs(drawn, source, others, overwrite) if drawn else None
        self._names, self._stats = names, stats
        self._logs: list[Log] = []
        self._closing = ExitStack()
        self._waiting: deque[Row] = deque()
        self._overview = Overview()

    def open(self, info: VideoInfo) -> None:
        self._info = info
        for file in self._logged:
            self._logs.append(self._closing.enter_context(closing(Log(file, self._summary()))))

    def add(self, row: Row) -> None:
        self._waiting.append(row)

    def flush(self) -> None:
        rows = [self._waiting.popleft() for _ in range(len(self._waiting))]
        for row in rows if self._drawn else ():
            self._overview.add(row)
        with ExitStack() as each:  # so that one's error does not keep the rows from the others
            for log in self._logs:
                each.callback(log.add, rows, self._summary())

    def close(self) -> None:
        """Write the last rows, and draw the plots and pages."""
        with self._closing:
            self._closing.callback(self._draw)
            self.flush()

    def _draw(self) -> None:
        if self._drawn and (rows := self._overview.rows):
            frames = [row_fields(row) for row in rows]
            columns = {key: np.array([each[key] for each in frames], float) for key in COLUMNS}
            columns["scene_cut"] = np.zeros(len(rows))
            report = Report({**self._summary(), "scene_cuts": []}, columns)
            with self._drawn:
                self._drawn.write(report, StillPicker(), self._info)

    def _summary(self) -> dict[str, Any]:
        return {"files": self._names, **summary_fields(self._stats.summary())}


class Overview:
    """The slowest frame of each of at most `MOST_DRAWN` equal stretches."""

    def __init__(self) -> None:
        self.rows: list[Row] = []
        self._stretch = 1

    def add(self, row: Row) -> None:
        rows, delay = self.rows, attrgetter("delay")
        if row.frame % self._stretch:
            rows[-1] = max(rows[-1], row, key=delay)
            return
        if len(rows) == MOST_DRAWN:
            rows[:] = [max(pair, key=delay) for pair in zip(rows[::2], rows[1::2], strict=True)]
            self._stretch *= 2
        rows.append(row)
