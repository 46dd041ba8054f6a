"""The headers of an OpenEXR file.

The library tells a channel's type only once it has decoded it, and prints its complaint of a file
that is cut short. A folder needs to know both before its first frame is denoised.
"""

import io
import struct
from typing import BinaryIO, NamedTuple

MAGIC = b"v/1\x01"
_TILED, _DEEP, _MULTIPART = 0x200, 0x800, 0x1000
_LONGEST_NAME = 255
_UINT = 0


class ExrPart(NamedTuple):
    """One image of the file: its attributes' values as they are stored, by name."""

    attributes: dict[str, bytes]

    def unpack(self, name: str, layout: str) -> tuple[int, ...]:
        """An attribute's numbers, or none if it is missing or of another type."""
        value = self.attributes.get(name, b"")
        return (
            struct.unpack("<" + layout, value)
            if len(value) == struct.calcsize("<" + layout)
            else ()
        )

    @property
    def shape(self) -> tuple[int, int]:
        left, top, right, bottom = self.unpack("dataWindow", "4i")
        return bottom - top + 1, right - left + 1

    @property
    def channels(self) -> dict[str, bool]:
        """Whether each holds floats, and so light rather than IDs."""
        listing, found = io.BytesIO(self.attributes.get("channels", b"")), {}
        while name := _read_name(listing):
            kind, across, down = struct.unpack("<i4x2i", listing.read(16))
            if (across, down) != (1, 1):
                raise ValueError("it has subsampled channels; convert it to RGB first")
            found[name] = kind != _UINT
        return found


def read_parts(file: BinaryIO) -> list[ExrPart]:
    """The parts of a file that stands after its `MAGIC`.

    Raises:
        ValueError, struct.error: It is deep, damaged or cut short.
    """
    start, size = file.tell(), file.seek(0, io.SEEK_END)
    file.seek(start)
    flags = int.from_bytes(file.read(4), "little")
    if flags & _DEEP:
        raise ValueError("it is a deep image; flatten it first")
    parts = []
    while attributes := _read_attributes(file, size):
        parts.append(ExrPart(attributes))
        if not flags & _MULTIPART:
            break
    last = _last_chunk(file, size)
    file.seek(last)
    part = parts[int.from_bytes(file.read(4), "little") if flags & _MULTIPART else 0]
    is_tiled = flags & _TILED or part.attributes.get("type") == b"tiledimage"
    file.seek(16 if is_tiled else 4, io.SEEK_CUR)
    length = file.read(4)
    if len(length) < 4 or file.tell() + int.from_bytes(length, "little") > size:
        raise ValueError("it is cut short")
    return parts


def _read_attributes(file: BinaryIO, size: int) -> dict[str, bytes]:
    attributes = {}
    while name := _read_name(file):
        _read_name(file)  # its type
        attributes[name] = file.read(min(int.from_bytes(file.read(4), "little"), size))
    return attributes


def _read_name(file: BinaryIO) -> str:
    start = file.tell()
    name, end, _ = file.read(_LONGEST_NAME + 1).partition(b"\0")
    if not end:
        raise ValueError("it is cut short")
    file.seek(start + len(name) + 1)
    return name.decode()


def _last_chunk(file: BinaryIO, size: int) -> int:
    """From the table of offsets, which ends where the first chunk begins."""
    position, first, last = file.tell(), size, 0
    while position < first:
        offset, position = int.from_bytes(file.read(8), "little"), position + 8
        if not position <= offset < size:  # a writer fills the table in last
            raise ValueError("it is cut short")
        first, last = min(first, offset), max(last, offset)
    if not last:
        raise ValueError("it is cut short")
    return last
