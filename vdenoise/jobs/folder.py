"""A job's work folder beside its output: the lock, the manifest, and clearing up."""

import hashlib
import json
import os
import re
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path
from typing import Any, Self

from filelock import FileLock, Timeout

from vdenoise.errors import OutputError, reason
from vdenoise.jobs.fingerprint import Fingerprint, describe_change, program
from vdenoise.jobs.store import DAMAGE, VERSION, Store, replacing
from vdenoise.media.base import Warn

SUFFIX = ".vdenoise-job"
MANIFEST = "manifest.json"

_LOCK = "lock"
_SEGMENT = re.compile(r"\d{9,}\.segment")
_WORK = re.compile(r"\d{9,}\.(segment|checkpoint)")
_SCRAP = re.compile(
    rf"\d{{9,}}\.progress|[0-9a-f]{{8}}\.token"
    rf"|({_WORK.pattern}|manifest\.json)\.[0-9a-f]{{8}}\.partial"
)
_UNFINISHED_OUTPUT = re.compile(r"\..*\.[0-9a-f]{8}\.partial", re.DOTALL)
_LONGEST_NAME = 200  # bytes, of the 255 that file systems allow


def folder_for(output: Path) -> Path:
    output = output.resolve()
    name = os.fsencode(output.name)
    if len(name) > _LONGEST_NAME:
        return output.with_name(
            f"{output.name[:40]}.{hashlib.sha256(name).hexdigest()[:8]}{SUFFIX}"
        )
    return output.with_name(output.name + SUFFIX)


class WorkFolder:
    """Holds the folder for one run, as a context manager.

    It goes if the block succeeds, or if it holds no segment. Files that no job made are left alone.
    """

    def __init__(self, output: Path) -> None:
        self._name, self.path = str(output), folder_for(output)
        self._lock = FileLock(self.path / _LOCK, blocking=False)

    def __enter__(self) -> Self:
        try:
            self.path.mkdir(exist_ok=True)
            self._lock.acquire()
        except Timeout:
            raise OutputError(f"another run is writing {self._name}") from None
        except OSError as error:
            raise OutputError(f"cannot write {self.path}: {reason(error)}") from error
        return self

    def __exit__(self, error_type: type[BaseException] | None, *details: object) -> None:
        self._delete(_SCRAP)
        is_done = error_type is None or not self._files(_SEGMENT)
        if is_done:
            self._delete(_WORK)
            _unlink([self.path / MANIFEST, self.path / _LOCK])
        self._lock.release()
        if is_done:
            with suppress(OSError):
                self.path.rmdir()

    def begin(self, fingerprint: Fingerprint, unfinished: Iterable[Path], warn: Warn) -> Store:
        """Keep an earlier run's segments if it had this fingerprint, and clear up after it.

        `unfinished` are this run's hidden outputs, which the next deletes if this one is killed.
        """
        if objection := self._take_over(fingerprint, warn):
            if self._files(_SEGMENT):
                warn(f"{objection} since the last run on {self._name}: starting again")
            self._delete(_WORK)
        self._delete(_SCRAP)
        manifest = {
            "version": VERSION,
            "made_by": program(),
            "fingerprint": fingerprint,
            "unfinished": [os.path.relpath(path, self.path) for path in unfinished],
        }
        try:
            with replacing(self.path / MANIFEST) as partial:
                partial.write_text(json.dumps(manifest, indent=1))
        except OSError as error:
            raise OutputError(f"cannot write {self.path}: {reason(error)}") from error
        return Store(self.path, hashlib.sha256(json.dumps(fingerprint).encode()).hexdigest())

    def count_segments(self) -> int:
        return len(self._files(_SEGMENT))

    def _take_over(self, fingerprint: Fingerprint, warn: Warn) -> str | None:
        """Delete what a killed run left, and say what speaks against its segments, if anything."""
        try:
            old: dict[str, Any] = json.loads((self.path / MANIFEST).read_text())
            if old["version"] != VERSION:
                return "the manifest's version has changed"
            left = (self.path / name for name in old["unfinished"])
            _unlink(path for path in left if _UNFINISHED_OUTPUT.fullmatch(path.name))
            if old["fingerprint"] != fingerprint:
                return describe_change(old["fingerprint"], fingerprint)
            if old["made_by"] != program() and self._files(_SEGMENT):
                warn(f"another version of vdenoise began {self._name}; its segments are kept")
        except DAMAGE:
            return "the manifest has been damaged or lost"
        return None

    def _files(self, pattern: re.Pattern[str]) -> list[Path]:
        with suppress(OSError):
            return [path for path in self.path.iterdir() if pattern.fullmatch(path.name)]
        return []

    def _delete(self, pattern: re.Pattern[str]) -> None:
        _unlink(self._files(pattern))


def _unlink(paths: Iterable[Path]) -> None:
    for path in paths:
        with suppress(OSError):
            path.unlink()
