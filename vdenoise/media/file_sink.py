"""The ending that sinks share if all they hold is an open file."""

from contextlib import suppress
from typing import Protocol

from vdenoise.media.destination import Destination


class _Closable(Protocol):
    def close(self) -> None: ...


class FileSink:
    """Closing can fail, as on a full disk. That matters only if the output is to be kept."""

    _destination: Destination
    _file: _Closable

    def finish(self) -> None:
        with self._destination.translating_errors(ValueError):
            self._file.close()

    def close(self) -> None:
        with suppress(OSError, ValueError):
            self._file.close()
