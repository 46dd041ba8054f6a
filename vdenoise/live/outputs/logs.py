"""CSV and JSON reports that are written as the run goes, and are whole after every write."""

import json
from collections.abc import Sequence
from contextlib import suppress
from typing import Any

from vdenoise.live.outputs.growing import GrowingFile
from vdenoise.live.schema import COLUMNS, row_fields
from vdenoise.live.status import Row
from vdenoise.report.table import VERSION


class Log:
    """In JSON the summary comes last, and each batch of rows is written over the one before."""

    def __init__(self, destination: GrowingFile, summary: dict[str, Any]) -> None:
        self._destination, self._is_json = destination, destination.suffix == ".json"
        destination.claim()
        self._file = destination.open()
        self._end, self._tail = 0, b""  # where the rows end, and what follows them
        head = f'{{"version": {VERSION}, "frames": [' if self._is_json else ",".join(COLUMNS)
        try:
            self._append(head + "\n" * (not self._is_json), summary)
        except BaseException:
            self.close()
            raise

    def add(self, rows: Sequence[Row], summary: dict[str, Any]) -> None:
        if self._is_json:
            lines = (f"{',' * (row.frame > 0)}\n{json.dumps(row_fields(row))}" for row in rows)
        else:
            lines = (",".join(map(str, row_fields(row).values())) + "\n" for row in rows)
        self._append("".join(lines), summary)

    def close(self) -> None:
        with suppress(OSError):
            self._file.close()

    def _append(self, text: str, summary: dict[str, Any]) -> None:
        tail = f'\n], "summary": {json.dumps(summary, indent=1)}}}\n' if self._is_json else ""
        # Spaces cover what is left of a longer tail, so that no second step is needed.
        body, padded = text.encode(), tail.encode().ljust(len(self._tail) - len(text))
        with self._destination.reporting():
            try:
                self._write(body + padded)
            except OSError:  # a full disk still has room for what the file held before
                with suppress(OSError):
                    self._write(self._tail)
                    self._file.truncate()
                raise
        self._end, self._tail = self._end + len(body), padded

    def _write(self, data: bytes) -> None:
        if self._is_json or self._file.seekable():
            self._file.seek(self._end)
        while data:
            data = data[self._file.write(data) :]
