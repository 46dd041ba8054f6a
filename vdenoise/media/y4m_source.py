"""Read Y4M from a file or a pipe, straight into the arrays that the engine sees."""

import os
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from io import FileIO

import numpy as np

from vdenoise.errors import InputError, reason
from vdenoise.frame import Frame, Plane
from vdenoise.media.base import Warn, count_of
from vdenoise.media.y4m_header import MAGIC, parse_header

_MARKER = b"FRAME\n"
_LONGEST_LINE = 4096
_PIPE_BYTES = 1 << 20


class Y4mSource:
    """Frames from an unbuffered file, which it takes over.

    Attributes:
        flaws: How much it has met that deserves a warning.
    """

    def __init__(self, file: FileIO, name: str, warn: Warn) -> None:
        self._file, self._name, self._warn = file, name, warn
        self.flaws = self._skipped = 0
        _widen_pipe(file)
        magic = self._read(len(MAGIC))
        if magic != MAGIC:
            raise InputError(f"{name} is {'not Y4M' if magic else 'empty'}")
        self.info = parse_header(self._finish_line(magic), name)
        self._dtype = np.dtype(np.uint8 if self.info.format.depth == 8 else "<u2")
        self._shapes = self.info.plane_shapes
        self._frame_bytes = sum(rows * cols for rows, cols in self._shapes) * self._dtype.itemsize
        if file.seekable():
            left = os.fstat(file.fileno()).st_size - file.tell()
            count = left // (len(_MARKER) + self._frame_bytes)
            self.info = replace(self.info, frame_count=max(count, 0) or None)

    def skip(self, count: int) -> None:
        """Before reading, pass over frames, which are taken to have no parameters of their own."""
        self._file.seek(count * (len(_MARKER) + self._frame_bytes), os.SEEK_CUR)
        self._skipped += count

    def frames(self) -> Iterator[Frame]:
        count, step = self._skipped, self.info.time_base
        while marker := self._read(len(_MARKER)):
            planes = self._read_planes() if self._is_marker(marker) else None
            if planes is None:
                break
            yield Frame(planes, self.info.format, count * step, step)
            count += 1
        if not count:
            raise InputError(f"{self._name} holds no complete frame")
        if marker:
            self.flaws += 1
            lost = count_of(max((self.info.frame_count or 0) - count, 1), "frame")
            self._warn(f"{self._name} is cut short or damaged at frame {count}: {lost} lost")

    def close(self) -> None:
        self._file.close()

    def _is_marker(self, start: bytes) -> bool:
        return start == _MARKER or (start == b"FRAME " and self._finish_line(start)[-1:] == b"\n")

    def _read_planes(self) -> tuple[Plane, ...] | None:
        data = np.empty(self._frame_bytes, np.uint8)
        if self._fill(data.data) < data.size:
            return None
        samples, planes = data.view(self._dtype), []
        for rows, cols in self._shapes:
            planes.append(samples[: rows * cols].reshape(rows, cols))
            samples = samples[rows * cols :]
        return tuple(planes)

    def _finish_line(self, line: bytes) -> bytes:
        while len(line) < _LONGEST_LINE and line[-1:] != b"\n" and (byte := self._read(1)):
            line += byte
        return line

    def _read(self, size: int) -> bytes:
        data = bytearray(size)
        return bytes(data[: self._fill(memoryview(data))])

    def _fill(self, buffer: memoryview) -> int:
        """Read until the buffer is full or the stream ends, and return the bytes read."""
        filled = 0
        try:
            while filled < len(buffer) and (count := self._file.readinto(buffer[filled:])) != 0:
                if count is None:
                    raise InputError(f"cannot read {self._name}: it is a non-blocking pipe")
                filled += count
        except OSError as error:
            raise InputError(f"cannot read {self._name}: {reason(error)}") from error
        return filled


def _widen_pipe(file: FileIO) -> None:
    """On Linux, take a 1080p frame from a pipe in three reads rather than 48."""
    with suppress(ImportError, AttributeError, OSError):
        import fcntl

        fcntl.fcntl(file, fcntl.F_SETPIPE_SZ, _PIPE_BYTES)
