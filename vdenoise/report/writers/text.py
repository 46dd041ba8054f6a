"""A report as CSV and as JSON, written a row at a time."""

import json
import math
from collections.abc import Iterable, Mapping
from typing import Any, TextIO

from vdenoise.report.table import VERSION, Report

DECIMALS = 6


def write_csv(report: Report, file: TextIO) -> None:
    file.write(csv_header(report.columns))
    file.writelines(map(csv_row, report.rows()))


def write_json(report: Report, file: TextIO) -> None:
    """Write strict JSON, with one frame a line."""
    file.write(f'{{"version": {VERSION}, "summary": {json_summary(report.summary)}, "frames": [')
    file.writelines(json_row(row, is_first=index == 0) for index, row in enumerate(report.rows()))
    file.write("\n]}\n")


def csv_header(fields: Iterable[str]) -> str:
    return ",".join(fields) + "\n"


def csv_row(row: Mapping[str, float | None]) -> str:
    """A row holds only numbers, so it needs no quoting and no spreadsheet sees a formula."""
    cells = ("" if value is None else str(round(value, DECIMALS)) for value in row.values())
    return ",".join(cells) + "\n"


def json_row(row: Mapping[str, float | None], is_first: bool) -> str:
    """One element of the `frames` array, with the separator that comes before it."""
    return ("\n" if is_first else ",\n") + json.dumps(_finite(row))


def json_summary(summary: dict[str, Any]) -> str:
    return json.dumps(_finite(summary), indent=1)


def _finite(value: Any) -> Any:
    """Replace infinity, which JSON cannot spell, with null."""
    if isinstance(value, float):
        return value if math.isfinite(value) else None
    if isinstance(value, dict):
        return {key: _finite(each) for key, each in value.items()}
    return [_finite(each) for each in value] if isinstance(value, list) else value
