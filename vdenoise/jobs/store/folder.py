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
from vdenoise.jobs.spec import JobSpec
from vdenoise.jobs.store.fingerprint import Fingerprint, as_begun, describe_change, program, request
from vdenoise.jobs.store.segments import DAMAGE, VERSION, Store, replacing
from vdenoise.media.base import Warn

SUFFIX = ".vdenoise-job"
MANIFEST = "manifest.json"

_LOCK = "lock"
_SUBFOLDER = re.compile(r"job-[0-9a-f]{8}")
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

    The first job's files lie in the folder itself. A job with other options or another input gets
    a subfolder, so that either can be resumed. All go if the block succeeds, and otherwise those
    without a segment. Files that no job made are left alone.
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
        for place in self._places():
            _unlink(_files(place, _SCRAP))
            if error_type is None or not _files(place, _SEGMENT):
                self._clear(place)
        is_done = not self._unfinished_jobs()
        lock = [self.path / _LOCK] * is_done
        _unlink(lock)  # while it is held, so that no other run can have taken it
        self._lock.release()
        if is_done:
            if os.name == "nt":  # which cannot delete an open file
                _unlink(lock)
            with suppress(OSError):
                self.path.rmdir()

    def recall(self, spec: JobSpec) -> JobSpec | None:
        """The spec with the choices of an earlier run on this input and these options, if any."""
        jobs = self._unfinished_jobs()
        asked = request(spec) if jobs else {}
        for place in jobs:
            with suppress(*DAMAGE):
                stored = _read_manifest(place)["fingerprint"]
                if all(stored[part] == facts for part, facts in asked.items()):
                    return as_begun(spec, stored)
        return None

    def begin(self, fingerprint: Fingerprint, unfinished: Iterable[Path], warn: Warn) -> Store:
        """Take up the segments of an earlier run with this fingerprint, and clear up after all.

        `unfinished` are this run's hidden outputs, which the next deletes if this one is killed.
        """
        job = hashlib.sha256(json.dumps(fingerprint).encode()).hexdigest()
        for place in self._places():
            _unlink([*_left_behind(place), *_files(place, _SCRAP)])
            if not _files(place, _SEGMENT):
                self._clear(place)
        place = self._choose_place(fingerprint, self.path / f"job-{job[:8]}", warn)
        manifest = {
            "version": VERSION,
            "made_by": program(),
            "fingerprint": fingerprint,
            "unfinished": [os.path.relpath(path, place) for path in unfinished],
        }
        try:
            place.mkdir(exist_ok=True)
            with replacing(place / MANIFEST) as partial:
                partial.write_text(json.dumps(manifest, indent=1))
        except OSError as error:
            raise OutputError(f"cannot write {self.path}: {reason(error)}") from error
        return Store(place, job)

    def _choose_place(self, fingerprint: Fingerprint, subfolder: Path, warn: Warn) -> Path:
        objections = {place: _object_to(place, fingerprint) for place in self._unfinished_jobs()}
        for place, objection in objections.items():
            if not objection:
                if _read_manifest(place).get("made_by") != program():
                    warn(f"another version of vdenoise began {self._name}; its segments are kept")
                return place
        if not objections:
            return self.path
        latest = max(objections, key=_last_written)
        warn(f"{objections[latest]} since the last run on {self._name}: starting again")
        return subfolder

    def _places(self) -> list[Path]:
        return [self.path, *sorted(_files(self.path, _SUBFOLDER))]

    def _unfinished_jobs(self) -> list[Path]:
        return [place for place in self._places() if _files(place, _SEGMENT)]

    def _clear(self, place: Path) -> None:
        _unlink([*_files(place, _WORK), place / MANIFEST])
        if place != self.path:
            with suppress(OSError):
                place.rmdir()


def _read_manifest(place: Path) -> dict[str, Any]:
    return dict(json.loads((place / MANIFEST).read_text()))


def _object_to(place: Path, fingerprint: Fingerprint) -> str | None:
    """Why the segments there cannot be resumed, or None if they can."""
    try:
        old = _read_manifest(place)
        if old["version"] != VERSION:
            return "the manifest's version has changed"
        if old["fingerprint"] != fingerprint:
            return describe_change(old["fingerprint"], fingerprint)
    except DAMAGE:
        return "the manifest has been damaged or lost"
    return None


def _last_written(place: Path) -> int:
    return max(path.stat().st_mtime_ns for path in _files(place, _SEGMENT))


def _left_behind(place: Path) -> list[Path]:
    """The hidden outputs of a run that was killed."""
    with suppress(*DAMAGE):
        paths = [place / name for name in _read_manifest(place)["unfinished"]]
        return [path for path in paths if _UNFINISHED_OUTPUT.fullmatch(path.name)]
    return []


def _files(place: Path, pattern: re.Pattern[str]) -> list[Path]:
    with suppress(OSError):
        return [path for path in place.iterdir() if pattern.fullmatch(path.name)]
    return []


def _unlink(paths: Iterable[Path]) -> None:
    for path in paths:
        with suppress(OSError):
            path.unlink()
