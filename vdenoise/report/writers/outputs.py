"""The files that a report goes to. A suffix gives each its format."""

import os
from collections.abc import Iterable, Mapping, Sequence
from contextlib import ExitStack, suppress
from io import BufferedWriter, TextIOWrapper
from pathlib import Path
from types import TracebackType
from typing import Self

from vdenoise.errors import OutputError, UsageError
from vdenoise.media.base import VideoInfo
from vdenoise.media.destination import Destination
from vdenoise.report.stills import StillPicker
from vdenoise.report.table import Report
from vdenoise.report.writers.text import write_csv, write_json

SUFFIXES = (".csv", ".json", ".html", ".png")


class ReportFiles:
    """Creates the files before the work starts, so that a bad name costs nothing.

    As with any `Destination`, they get their names only if the `with` block succeeds. `others` are
    the run's other files by their roles, which no report may replace.
    """

    def __init__(
        self,
        paths: Sequence[Path],
        source: os.stat_result,
        others: Mapping[str, Path | None],
        overwrite: bool,
    ) -> None:
        check_report_names(paths, others)
        self._destinations = [Destination(path, source, overwrite) for path in paths]
        self.paths = [each.path for each in self._destinations if each.path]
        self.needs_stills = any(each.suffix == ".html" for each in self._destinations)

    def __enter__(self) -> Self:
        with ExitStack() as stack:
            for destination in self._destinations:
                stack.enter_context(destination)
            self._claimed = stack.pop_all()
        return self

    def __exit__(
        self,
        error_type: type[BaseException] | None,
        error: BaseException | None,
        traceback: TracebackType | None,
    ) -> None:
        self._claimed.__exit__(error_type, error, traceback)

    def write(self, report: Report, stills: StillPicker, info: VideoInfo) -> None:
        """Write every file. The libraries that draw are loaded only if they are needed."""
        for destination in self._destinations:
            with (
                destination.translating_errors(),
                TextIOWrapper(BufferedWriter(destination.open()), "utf-8", newline="") as file,
            ):
                if destination.suffix == ".csv":
                    write_csv(report, file)
                elif destination.suffix == ".json":
                    write_json(report, file)
                elif destination.suffix == ".html":
                    from vdenoise.report.writers.page import write_html

                    write_html(report, stills, info, file)
                else:
                    from vdenoise.report.writers.plot import write_png

                    write_png(report, file.buffer)


def check_report_names(paths: Iterable[Path], others: Mapping[str, Path | None]) -> None:
    """Refuse an unknown suffix, and a name that another report or one of `others` has."""
    taken = [(role, path) for role, path in others.items() if path]
    for path in paths:
        if path.suffix.lower() not in SUFFIXES:
            raise UsageError(f"a report's name must end in {', '.join(SUFFIXES)}, unlike {path}")
        refuse_to_replace(path, taken)
        if path.suffix.lower() == ".png" and (role := _role_of(path.parent, taken)):
            raise OutputError(f"cannot write {path}: it would be a frame of {role}")
        taken.append(("another report", path))


def refuse_to_replace(path: Path, taken: Iterable[tuple[str, Path]]) -> None:
    """Raise an OutputError if `path` is, by any name, a file that has one of these roles."""
    if role := _role_of(path, taken):
        raise OutputError(f"cannot write {path}: it is also {role}")


def _role_of(path: Path, taken: Iterable[tuple[str, Path]]) -> str | None:
    for role, other in taken:
        with suppress(OSError):
            if os.path.realpath(path) == os.path.realpath(other) or path.samefile(other):
                return role
    return None
