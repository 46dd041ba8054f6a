"""Matroska's elements: an ID, a size and a payload, which may be further elements."""

import io
from collections.abc import Iterator
from typing import BinaryIO

SEGMENT, TRACKS = 0x18538067, 0x1654AE6B
TRACK, VIDEO, COLOUR = 0xAE, 0xE0, 0x55B0

Elements = list[tuple[int, bytes]]


def read_head(file: BinaryIO) -> tuple[int, int | None]:
    """The next element's ID and size, which is None if its writer left it open.

    Raises:
        ValueError: There is no element here.
    """
    identifier, _ = _read_number(file)
    size, marker = _read_number(file)
    return identifier, None if size == 2 * marker - 1 else size - marker


def parse(payload: bytes) -> Elements:
    """The children of an element."""
    file, elements = io.BytesIO(payload), []
    while file.tell() < len(payload):
        identifier, size = read_head(file)
        if size is None or file.tell() + size > len(payload):
            raise ValueError("an element outgrows its parent")
        elements.append((identifier, file.read(size)))
    return elements


def serialize(elements: Elements) -> bytes:
    """The reverse of `parse`, with each size in as few bytes as will hold it."""
    return b"".join(_serialize_each(elements))


def unsigned(number: int) -> bytes:
    return number.to_bytes(max(-(-number.bit_length() // 8), 1))


def read_tracks(file: BinaryIO) -> bytes:
    """The payload of a file's list of tracks. The file is left at its end."""
    while True:
        identifier, size = read_head(file)
        if identifier == TRACKS:
            return file.read(size or 0)
        if identifier != SEGMENT:
            file.seek(size or 0, io.SEEK_CUR)


def _serialize_each(elements: Elements) -> Iterator[bytes]:
    for identifier, payload in elements:
        length = -(-(len(payload) + 1).bit_length() // 7)
        yield unsigned(identifier) + (1 << 7 * length | len(payload)).to_bytes(length) + payload


def _read_number(file: BinaryIO) -> tuple[int, int]:
    """A number whose leading zeros give its length, and the bit that ends them."""
    first = file.read(1)
    length = 9 - int.from_bytes(first).bit_length()
    data = first + file.read(length - 1)
    if length > 8 or len(data) < length:
        raise ValueError("no element starts here")
    return int.from_bytes(data), 1 << 7 * length
