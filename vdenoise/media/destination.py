"""An output that appears under its name only when it is complete."""

import copy
import os
import shutil
import stat
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from io import FileIO
from pathlib import Path
from typing import Self

from vdenoise.errors import OutputError, UsageError, reason
from vdenoise.media.inputs import InputFiles

_STDOUT = 1
_DESCRIPTORS = range(3, 8192)  # as many as Windows allows
_unfinished: set[Path] = set()


class Destination:
    """Where a sink writes, as a context manager.

    A file is written under a hidden name beside its own, which it takes if the block succeeds and
    is deleted otherwise. It gets the permissions of any file that it replaces. Close it within the
    block, since Windows cannot rename or delete an open file. Standard output, named pipes and
    devices are written directly.

    Attributes:
        name: What to call it in messages.
        suffix: The lower-case suffix that chooses the format.
        path: What the sink opens, or None for standard output.
    """

    def __init__(self, path: Path | None, source: os.stat_result, overwrite: bool) -> None:
        self.name = str(path) if path else "standard output"
        self.suffix = path.suffix.lower() if path else ".y4m"
        self.path = path.absolute() if path else None
        self._overwrite = overwrite
        self._rename: tuple[Path, Path] | None = None
        existing = None
        with self.translating_errors(), suppress(FileNotFoundError):
            existing = path.stat() if path else os.fstat(_STDOUT)
        is_file = existing is None or stat.S_ISREG(existing.st_mode)
        if existing and is_file and os.path.samestat(existing, source):
            raise OutputError(f"{self.name} is the input, which is never overwritten")
        if existing and stat.S_ISDIR(existing.st_mode):
            raise OutputError(f"{self.name} is a folder")
        if path is None:
            if os.isatty(_STDOUT):
                raise UsageError("standard output is a terminal: pipe it, or name a file")
        elif is_file:
            final = path.resolve()
            self._refuse_to_replace(final)
            self.path = final.with_name(f".{final.name[:40]}.{os.urandom(4).hex()}.partial")
            self._rename = self.path, final
        else:
            self.suffix = self.suffix or ".y4m"

    def __enter__(self) -> Self:
        if self._rename:
            partial, final = self._rename
            _unfinished.add(partial)
            try:
                with self.translating_errors():
                    _create(partial, final)
            except OutputError:
                _unfinished.discard(partial)
                raise
        return self

    def __exit__(self, error_type: type[BaseException] | None, *details: object) -> None:
        if not self._rename:
            return
        partial, final = self._rename
        try:
            if error_type is None:
                self._refuse_to_replace(final)
                with self.translating_errors():
                    _replace(partial, final)
        finally:
            _discard(partial)

    def open(self) -> FileIO:
        """The destination as an unbuffered file."""
        with self.translating_errors():
            return FileIO(self.path, "w") if self.path else FileIO(_STDOUT, "w", closefd=False)

    @contextmanager
    def translating_errors(self, *also: type[Exception]) -> Iterator[None]:
        """Turn system errors, and any others given, into an OutputError that names the file."""
        kinds: tuple[type[Exception], ...] = (OSError, *also)
        try:
            yield
        except kinds as error:
            raise OutputError(f"cannot write {self.name}: {reason(error)}") from error

    def _refuse_to_replace(self, final: Path) -> None:
        if not self._overwrite and final.exists():
            raise OutputError(f"{self.name} exists; use --overwrite to replace it")


class FolderDestination(Destination):
    """A folder of files, which all appear at the end. Other files in it are left as they are."""

    def __init__(
        self, path: Path, source: os.stat_result, overwrite: bool, inputs: InputFiles
    ) -> None:
        self.name, self.suffix = str(path), ""
        self._inputs = inputs
        self._final, self._source, self._overwrite = path.resolve(), source, overwrite
        hidden = f".{self._final.name[:40]}.{os.urandom(4).hex()}.partial"
        with self.translating_errors():
            exists = self._final.exists()
            if exists and os.path.samestat(self._final.stat(), source):
                raise OutputError(f"{self.name} is the input, which is never overwritten")
            if exists and not self._final.is_dir():
                raise OutputError(f"{self.name} is a file, not a folder")
            if exists and any(self._final.iterdir()) and not overwrite:
                raise OutputError(f"{self.name} is not empty; use --overwrite to write into it")
        self.path = self._partial = (self._final if exists else self._final.parent) / hidden

    def __enter__(self) -> Self:
        with self.translating_errors():
            self._partial.mkdir()
        _unfinished.add(self._partial)
        return self

    def __exit__(self, error_type: type[BaseException] | None, *details: object) -> None:
        try:
            if error_type is None:
                with self.translating_errors():
                    self._publish()
        finally:
            _discard(self._partial)

    def member(self, name: str) -> Destination:
        """Where to write one of the folder's files."""
        member = copy.copy(self)
        member.name, member.suffix = str(Path(self.name, name)), Path(name).suffix.lower()
        member.path, final = self._partial / name, self._final / name
        with member.translating_errors():
            if final.exists() and os.path.samestat(final.stat(), self._source):
                raise OutputError(f"{member.name} is the input, which is never overwritten")
            self._inputs.refuse_to_replace(member.name)
            if final.is_dir():
                raise OutputError(f"{member.name} is a folder")
            member._refuse_to_replace(final)
            _create(member.path, final)
        return member

    def _publish(self) -> None:
        if not self._final.exists():
            self._partial.rename(self._final)
            return
        for file in sorted(self._partial.iterdir()):
            _replace(file, self._final / file.name)


def discard_unfinished() -> None:
    """Delete every output that is still being written, for a process that must exit at once."""
    for partial in list(_unfinished):
        _discard(partial)
        with suppress(OSError):
            if partial.exists():  # Windows cannot delete an open file
                _release([partial, *partial.glob("*")])
                _discard(partial)


def _create(partial: Path, final: Path) -> None:
    """An empty file that shows other users no more than the one that it will replace."""
    partial.touch(0o600 if final.exists() else 0o666, exist_ok=False)


def _replace(partial: Path, final: Path) -> None:
    with suppress(OSError):  # there may be no such file, or no permissions on its file system
        old = final.stat()
        if hasattr(os, "chown"):
            for owner, group in (-1, old.st_gid), (old.st_uid, -1):
                with suppress(OSError):  # which only some users may do
                    os.chown(partial, owner, group)
        partial.chmod(stat.S_IMODE(old.st_mode))
    partial.replace(final)


def _release(files: list[Path]) -> None:
    """Point whatever has these files open at the null device, where a thread may go on writing."""
    statuses = [file.stat() for file in files]
    with FileIO(os.devnull, "r+") as null:
        for descriptor in _DESCRIPTORS:
            with suppress(OSError):
                if any(os.path.samestat(os.fstat(descriptor), each) for each in statuses):
                    os.dup2(null.fileno(), descriptor)


def _discard(partial: Path) -> None:
    with suppress(OSError):
        shutil.rmtree(partial, ignore_errors=True) if partial.is_dir() else partial.unlink()
    _unfinished.discard(partial)
