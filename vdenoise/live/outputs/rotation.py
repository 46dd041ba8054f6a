"""The dated names of one output's rotated files, and the deletion of the oldest."""

import itertools
import math
import os
import re
import stat
import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path
from typing import NamedTuple

from vdenoise.errors import UsageError

_DATE = "%Y-%m-%d_%H-%M-%S"
_SECONDS = {"s": 1, "min": 60, "h": 3600, "d": 86400, "w": 7 * 86400}
_BYTES = {"k": 10**3, "K": 10**3, "M": 10**6, "G": 10**9, "g": 10**9, "T": 10**12}


@dataclass(frozen=True)
class KeepLimit:
    """How old recordings may be, or how many bytes they may take together."""

    seconds: float = math.inf
    size: float = math.inf

    @classmethod
    def parse(cls, text: str) -> "KeepLimit":
        """`500m` is refused, since minutes and megabytes would delete very different files."""
        match = re.fullmatch(r"(\d+\.?\d*) ?([A-Za-z]+)", text, re.ASCII)
        number, unit = (float(match[1]), match[2]) if match else (0, "")
        if number and unit in _SECONDS:
            return cls(seconds=number * _SECONDS[unit])
        if number and unit.removesuffix("B") in _BYTES:
            return cls(size=number * _BYTES[unit.removesuffix("B")])
        raise UsageError(
            f"keep takes an age, as in 90min, 36h or 7d, or a size, as in 500M, 200G or 2T,"
            f" not {text!r}"
        )


def dated_name(path: Path) -> Path:
    """A free name such as `night-2025-01-31_22-00-00.mkv`, numbered if that is taken."""
    stem = f"{path.stem}-{datetime.now():{_DATE}}"
    stems = itertools.chain([stem], (f"{stem}_{number}" for number in itertools.count(2)))
    return next(each for each in map(path.with_stem, stems) if not os.path.lexists(each))


class DatedFile(NamedTuple):
    start: float
    number: int
    path: Path
    status: os.stat_result


class Archive:
    """The plain files that have a `dated_name` of `path`, whichever run made them.

    Args:
        source: The status of the input, which is never deleted.
    """

    def __init__(self, path: Path, limit: KeepLimit, source: os.stat_result) -> None:
        self._folder, self._limit, self._source = path.absolute().parent, limit, source
        date = r"(\d{4}-\d\d-\d\d_\d\d-\d\d-\d\d)(?:_([2-9]|[1-9]\d+))?"
        pattern = f"{re.escape(path.stem)}-{date}{re.escape(path.suffix)}"
        self._pattern = re.compile(pattern, re.ASCII)

    def beyond_limit(self, is_spared: Callable[[Path], bool]) -> list[Path]:
        """What to delete, oldest first. A file's age counts from its end."""
        files = self._list()
        total, too_old = (
            sum(each.status.st_size for each in files),
            time.time() - self._limit.seconds,
        )
        excess = []
        for file, following in itertools.zip_longest(files, files[1:]):
            # A copy may have a new date, but no recording ends after the next has begun.
            end = min(file.status.st_mtime, following.start if following else math.inf)
            if (total > self._limit.size or end < too_old) and not is_spared(file.path):
                excess.append(file.path)
                total -= file.status.st_size
        return excess

    def oldest(self, is_spared: Callable[[Path], bool]) -> DatedFile | None:
        return next((each for each in self._list() if not is_spared(each.path)), None)

    def _list(self) -> list[DatedFile]:
        files = []
        with suppress(OSError):
            for path in self._folder.iterdir():
                if match := self._pattern.fullmatch(path.name):
                    with suppress(OSError, ValueError, OverflowError):  # it has gone, or is no date
                        start, status = datetime.strptime(match[1], _DATE), path.lstat()
                        is_input = os.path.samestat(status, self._source)
                        if stat.S_ISREG(status.st_mode) and not is_input:
                            number = int(match[2] or 1)
                            files.append(DatedFile(start.timestamp(), number, path, status))
        return sorted(files)
