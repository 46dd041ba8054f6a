"""The files that a run reads, which none of its outputs may replace."""

import os
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path

from vdenoise.errors import OutputError
from vdenoise.media.base import PIPE, FileName
from vdenoise.media.stills.base import list_images


class InputFiles:
    """Files, folders and the folders' images, recognized under any name or link."""

    def __init__(self, *names: FileName | None) -> None:
        self._roles: dict[tuple[int, int], str] = {}
        for name in names:
            if name is None or name == PIPE:
                continue
            with suppress(OSError):  # which the reader meets again, and reports
                for image in list_images(Path(name)):
                    self._add(image, f"a frame of the input {os.fspath(name)}")
            self._add(Path(name), f"the input {os.fspath(name)}")

    def role_of(self, path: FileName) -> str | None:
        """What the file is to the run, if it is one of these."""
        identity = _identity(Path(path))
        return identity and self._roles.get(identity)

    def refuse_to_replace(self, outputs: FileName | Iterable[FileName] | None) -> None:
        """Raise an OutputError if an output is one of these files."""
        for output in [outputs] if isinstance(outputs, str | os.PathLike) else outputs or ():
            if role := self.role_of(output):
                raise OutputError(f"{os.fspath(output)} is {role}, which is never overwritten")

    def _add(self, path: Path, role: str) -> None:
        if identity := _identity(path):
            self._roles[identity] = role


def _identity(path: Path) -> tuple[int, int] | None:
    """What all the names of a file or folder have in common. Pipes and devices lose nothing."""
    with suppress(OSError):
        if path.is_file() or path.is_dir():
            status = path.stat()
            return status.st_dev, status.st_ino
    return None
