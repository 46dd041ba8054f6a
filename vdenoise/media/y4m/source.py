"""Read Y4M from a file or a pipe, straight into the arrays that the engine sees."""

import os
import re
import stat
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from fractions import Fraction
from io import FileIO

import numpy as np

from vdenoise.errors import InputError, reason
from vdenoise.frame import Frame, Plane
from vdenoise.media.base import SeekError, Source, Warn, count_of
from vdenoise.media.y4m.header import MAGIC, parse_header

_MARKER = b"FRAME\n"
_ANY_MARKER = re.compile(rb"FRAME[\n ]")  # parameters may follow
_SEARCH_BYTES = 1 << 16
_LONGEST_LINE = 4096
_PIPE_BYTES = 1 << 20


class Y4mSource(Source):
    """Frames from an unbuffered file or a pipe, which it takes over.

    After damage, it goes on at the next frame.
    """

    def __init__(self, file: FileIO, name: str, warn: Warn) -> None:
        self._file, self._name, self._warn = file, name, warn
        self._flaws = self._lost = self._first_flaw = 0
        self._position = 0  # in frames, the lost ones included
        self.is_seekable = stat.S_ISREG(os.fstat(file.fileno()).st_mode)
        self._ahead = bytearray()  # of a pipe, what was read too soon
        _widen_pipe(file)
        magic = self._read(len(MAGIC))
        if magic != MAGIC:
            raise InputError(f"{name} is {'not Y4M' if magic else 'empty'}")
        self.info = parse_header(self._finish_line(magic), name)
        self._dtype = np.dtype(np.uint8 if self.info.format.depth == 8 else "<u2")
        self._shapes = self.info.plane_shapes
        samples = sum(rows * cols for rows, cols in self._shapes)
        self._stride = len(_MARKER) + samples * self._dtype.itemsize
        if self.is_seekable:
            self._first_byte = file.tell()
            left = os.fstat(file.fileno()).st_size - self._first_byte
            count = left // self._stride
            self.info = replace(self.info, frame_count=max(count, 0) or None)

    @property
    def flaws(self) -> int:
        return self._flaws

    def frames(self, start: int = 0) -> Iterator[Frame]:
        self._rewind()
        self._skip(start)
        return self._read_on(may_be_empty=start > 0)

    def seek(self, start: int, time: Fraction, exact: bool = True) -> Iterator[Frame]:
        if not self.is_seekable:
            raise SeekError(f"{self._name} is a pipe, so it cannot seek")
        self._rewind()
        position = round(time / self.info.time_base)
        if self._hop(self._first_byte + position * self._stride):
            self._position = position
        else:  # damage or parameters have moved the frame
            self._skip(start)
        self._flaws, self._lost, self._warn = 0, 0, lambda text: None
        return self._read_on(may_be_empty=True)

    def close(self) -> None:
        self._file.close()

    def _rewind(self) -> None:
        if self.is_seekable:
            self._file.seek(self._first_byte)
            self._position = self._flaws = self._lost = 0

    def _read_on(self, may_be_empty: bool) -> Iterator[Frame]:
        step, is_empty = self.info.time_base, True
        while planes := self._read_frame():
            is_empty = False
            yield Frame(planes, self.info.format, (self._position - 1) * step, step)
        if is_empty and not may_be_empty:
            raise InputError(f"{self._name} holds no complete frame")
        if self._flaws:
            lost = f"{count_of(self._lost, 'frame')} lost" if self._lost else "stray bytes skipped"
            self._warn(f"{self._name} is cut short or damaged at frame {self._first_flaw}: {lost}")

    def _skip(self, count: int) -> None:
        """Pass whole frames one by one, since a lost one has no number. Most need not be read."""
        tell = self._file.tell
        for _ in range(count):
            if self.is_seekable and self._hop(tell()) and self._hop(tell() + self._stride):
                self._position += 1
            elif self._read_frame() is None:
                return

    def _hop(self, offset: int) -> bool:
        """Go to this byte of a file, if a frame without parameters starts there."""
        here = self._file.tell()
        self._file.seek(offset)
        is_marked = self._read(len(_MARKER)) == _MARKER
        self._file.seek(offset if is_marked else here)
        return is_marked

    def _read_frame(self) -> tuple[Plane, ...] | None:
        """The next whole frame, or None at the end."""
        while marker := self._read(len(_MARKER)):
            if not _ANY_MARKER.fullmatch(marker):
                self._resynchronise(marker, is_begun=False)
                continue
            self._finish_line(marker)
            data = np.empty(self._stride - len(_MARKER), np.uint8)
            size = self._fill(data.data)
            if size == data.size and not self._runs_into_next(data):
                self._position += 1
                return self._split(data)
            self._resynchronise(data[:size].tobytes(), is_begun=True)
        return None

    def _runs_into_next(self, data: Plane) -> bool:
        """Whether a frame lacks bytes, so that the next one's marker was read as its samples."""
        # A pipe's next frame may be long in coming, so it is awaited only if there is cause.
        if not self.is_seekable and not _may_hold_marker(data):
            return False
        self._unread(following := self._read(len(_MARKER)))
        if not following or _ANY_MARKER.fullmatch(following):
            return False
        return bool(_ANY_MARKER.search(data.tobytes() + following[:-1]))

    def _resynchronise(self, data: bytes, is_begun: bool) -> None:
        """Go to the next marker in these bytes or after them, and count the frames on the way."""
        skipped, kept = len(_MARKER) * is_begun, len(_MARKER) - 1
        while not (found := _ANY_MARKER.search(data)) and (more := self._read_some()):
            skipped += len(data[:-kept])
            data = data[-kept:] + more
        end = found.start() if found else len(data)
        self._unread(data[end:])
        lost = max(round((skipped + end) / self._stride), is_begun or not found)
        self._first_flaw = self._first_flaw if self._flaws else self._position
        self._flaws += 1
        self._lost += lost
        self._position += lost

    def _split(self, data: Plane) -> tuple[Plane, ...]:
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

    def _read_some(self) -> bytes:
        data = bytearray(_SEARCH_BYTES)
        return bytes(data[: self._read_into(memoryview(data))])

    def _unread(self, data: bytes) -> None:
        if self.is_seekable:
            self._file.seek(-len(data), os.SEEK_CUR)
        else:
            self._ahead[:0] = data

    def _fill(self, buffer: memoryview) -> int:
        """Read until the buffer is full or the stream ends, and return the bytes read."""
        filled = 0
        while filled < len(buffer) and (count := self._read_into(buffer[filled:])):
            filled += count
        return filled

    def _read_into(self, buffer: memoryview) -> int:
        if ahead := self._ahead[: len(buffer)]:
            buffer[: len(ahead)] = ahead
            del self._ahead[: len(ahead)]
            return len(ahead)
        try:
            count: int | None = self._file.readinto(buffer)
        except OSError as error:
            raise InputError(f"cannot read {self._name}: {reason(error)}") from error
        if count is None:
            raise InputError(f"cannot read {self._name}: it is a non-blocking pipe")
        return count


def _may_hold_marker(data: Plane) -> bool:
    """Whether a frame has a marker's first four bytes in it, or ends in the first two or three."""
    word = int.from_bytes(_MARKER[:4], "little")  # several times as fast as a search of bytes
    words = (data[start:][: max(data.size - start, 0) // 4 * 4].view("<u4") for start in range(4))
    return any((each == word).any() for each in words) or bytes(data[-3:]).endswith((b"FR", b"FRA"))


def _widen_pipe(file: FileIO) -> None:
    """On Linux, take a 1080p frame from a pipe in three reads rather than 48."""
    with suppress(ImportError, AttributeError, OSError):
        import fcntl

        fcntl.fcntl(file, fcntl.F_SETPIPE_SZ, _PIPE_BYTES)
