"""A report as CSV and as JSON, written a row at a time."""

import csv
import json
import math
from typing import Any, TextIO

from vdenoise.report.table import VERSION, Report

_DECIMALS = 6


def write_csv(report: Report, file: TextIO) -> None:
    """Field names and numbers only, so no text can reach a spreadsheet as a formula."""
    writer = csv.writer(file, lineterminator="\n")
    writer.writerow(report.columns)
    for row in report.rows():
        writer.writerow(
            value if value is None else round(value, _DECIMALS) for value in row.values()
        )


def write_json(report: Report, file: TextIO) -> None:
    """Strict JSON, with one frame a line."""
    summary = json.dumps(_finite(report.summary), indent=1)
    file.write(f'{{"version": {VERSION}, "summary": {summary}, "frames": [')
    for index, row in enumerate(report.rows()):
        file.write(f"{',' * (index > 0)}\n{json.dumps(_finite(row))}")
    file.write("\n]}\n")


def _finite(value: Any) -> Any:
    """With null for infinity, which JSON cannot spell."""
    if isinstance(value, float):
        return value if math.isfinite(value) else None
    if isinstance(value, dict):
        return {key: _finite(each) for key, each in value.items()}
    return [_finite(each) for each in value] if isinstance(value, list) else value
