"""A CSV or JSON report that is written while the run lasts, and is valid after every write."""

from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from typing import Any

from vdenoise.media.growing import GrowingFile
from vdenoise.report.table import VERSION
from vdenoise.report.writers.text import csv_header, csv_row, json_row, json_summary

LOG_SUFFIXES = (".csv", ".json")


class ReportLog:
    """Appends rows to a file.

    In JSON the summary is a trailer after the rows. Each batch of rows overwrites the old trailer
    and ends in a new one.
    """

    def __init__(
        self, destination: GrowingFile, fields: Iterable[str], summary: dict[str, Any]
    ) -> None:
        self._destination, self._is_json = destination, destination.suffix == ".json"
        destination.claim()
        self._file = destination.open()
        self._rows_end, self._trailer, self._has_rows = 0, b"", False
        header = f'{{"version": {VERSION}, "frames": [' if self._is_json else csv_header(fields)
        try:
            self._append(header, summary)
        except BaseException:
            self.close()
            raise

    def add(self, rows: Sequence[Mapping[str, float]], summary: dict[str, Any]) -> None:
        lines = (
            json_row(row, not (index or self._has_rows)) if self._is_json else csv_row(row)
            for index, row in enumerate(rows)
        )
        self._append("".join(lines), summary)
        self._has_rows |= bool(rows)

    def close(self) -> None:
        with suppress(OSError):
            self._file.close()

    def _append(self, text: str, summary: dict[str, Any]) -> None:
        trailer = f'\n], "summary": {json_summary(summary)}}}\n' if self._is_json else ""
        # Spaces cover what is left of a longer trailer, so that one write is enough.
        body, padded = text.encode(), trailer.encode().ljust(len(self._trailer) - len(text))
        with self._destination.translating_errors():
            try:
                self._write_after_rows(body + padded)
            except OSError:  # a full disk still has room for what the file held before
                with suppress(OSError):
                    self._write_after_rows(self._trailer)
                    self._file.truncate()
                raise
        self._rows_end, self._trailer = self._rows_end + len(body), padded

    def _write_after_rows(self, data: bytes) -> None:
        if self._is_json or self._file.seekable():
            self._file.seek(self._rows_end)
        while data:
            data = data[self._file.write(data) :]
