"""A report's numbers, kept by column so that a frame costs eight bytes a field."""

import math
from array import array
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

Columns = dict[str, NDArray[np.float64]]
Row = dict[str, float | None]

VERSION = 1
"""The version of the fields and their meanings. New fields do not change it."""

_WHOLE_FIELDS = {"frame": int, "scene_cut": bool}


class Table:
    """Collects rows. NaN stands for a field that a row lacks."""

    def __init__(self) -> None:
        self._columns: dict[str, array[float]] = {}
        self._count = 0

    def __len__(self) -> int:
        return self._count

    def add(self, row: Mapping[str, float]) -> None:
        for name in row:
            if name not in self._columns:
                self._columns[name] = array("d", [math.nan]) * self._count
        for name, column in self._columns.items():
            column.append(row.get(name, math.nan))
        self._count += 1

    def extend(self, columns: Columns) -> None:
        """Add another table's rows."""
        for values in zip(*(column.tolist() for column in columns.values()), strict=True):
            self.add(dict(zip(columns, values, strict=True)))

    def erase(self, names: Iterable[str], start: int) -> None:
        """Take fields out of the rows from `start` on."""
        for name in self._columns.keys() & names:
            np.frombuffer(self._columns[name])[start:] = math.nan

    def columns(self) -> Columns:
        """The fields that some row has. No row can be added afterwards."""
        views = {name: np.frombuffer(column) for name, column in self._columns.items()}
        return {name: values for name, values in views.items() if not np.isnan(values).all()}


@dataclass(frozen=True, eq=False)
class Report:
    """The quality of a video, frame by frame. `docs/reports.md` lists the fields.

    Attributes:
        summary: What the JSON report has under that key, but an infinite PSNR is `math.inf`.
        columns: Each per-frame field as an array, with NaN where it does not apply.
    """

    summary: dict[str, Any]
    columns: Columns = field(repr=False)

    @cached_property
    def frames(self) -> list[Row]:
        """Each frame's fields, with None where one does not apply."""
        return list(self.rows())

    def rows(self) -> Iterator[Row]:
        """The same as `frames`, one at a time."""
        kinds = [(name, _WHOLE_FIELDS.get(name, float)) for name in self.columns]
        for values in zip(*(column.data for column in self.columns.values()), strict=True):
            pairs = zip(kinds, values, strict=True)
            yield {name: None if math.isnan(v) else kind(v) for (name, kind), v in pairs}
