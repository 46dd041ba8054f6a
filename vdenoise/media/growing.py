"""An output that is written under its own name, so that it is there whenever the run ends."""

import os
import tempfile
from pathlib import Path

from vdenoise.errors import OutputError
from vdenoise.media.destination import Destination


class GrowingFile(Destination):
    """Makes a `Destination`'s checks at once, and touches nothing until it is claimed.

    Do not use it as a context manager: nothing is renamed or deleted at the end.

    Attributes:
        is_file: False for standard output, a named pipe or a device.
    """

    def __init__(self, path: Path | None, source: os.stat_result, overwrite: bool) -> None:
        super().__init__(path, source, overwrite)
        self.path, self._may_exist = path and path.absolute(), overwrite
        self.is_file = bool(path and (path.is_file() or not path.exists()))
        if path and self.is_file:
            with self.translating_errors():
                if path.exists():
                    path.open("a").close()
                else:
                    tempfile.TemporaryFile(dir=path.resolve().parent).close()

    def claim(self) -> None:
        """Create the file, unless another program has done so since the checks."""
        if self.path and self.is_file:
            with self.translating_errors():
                try:
                    self.path.resolve().touch(exist_ok=self._may_exist)
                except FileExistsError:
                    message = f"{self.name} exists; use --overwrite to replace it"
                    raise OutputError(message) from None
            self._may_exist = True  # it may be claimed again, after a full disk
