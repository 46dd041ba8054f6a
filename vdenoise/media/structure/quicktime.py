"""The boxes of MP4 and MOV: a size, a kind and a payload, which may be further boxes."""

import io
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from typing import BinaryIO

HEAD_BYTES = 8
SAMPLE_TABLE = (b"mdia", b"minf", b"stbl")
"""The way from a `trak` to its `stbl`."""

Boxes = list[tuple[bytes, bytes]]


def boxes(file: BinaryIO, start: int, end: int) -> Iterator[tuple[bytes, int, int]]:
    """The kind, start and end of each box in a range.

    Raises:
        ValueError: They do not fill it exactly.
    """
    while start < end:
        file.seek(start)
        head = file.read(HEAD_BYTES + 8)
        size, kind = int.from_bytes(head[:4]), head[4:8]
        size = {0: end - start, 1: int.from_bytes(head[8:])}.get(size, size)
        if not (HEAD_BYTES <= size <= end - start and kind.strip(b"\0")):
            raise ValueError("no box starts here")
        yield kind, start, start + size
        start += size


def parse(payload: bytes) -> Boxes:
    """The children of a box."""
    file = io.BytesIO(payload)
    return [(kind, _payload(file, start, end)) for kind, start, end in boxes(file, 0, len(payload))]


def split(payload: bytes) -> tuple[Boxes, bytes]:
    """The children of a box, and what follows them, such as the four zeros that MOV allows."""
    file, children, done = io.BytesIO(payload), [], 0
    with suppress(ValueError):
        for kind, start, done in boxes(file, 0, len(payload)):
            children.append((kind, _payload(file, start, done)))
    return children, payload[done:]


def serialize(children: Iterable[tuple[bytes, bytes]]) -> bytes:
    """The reverse of `parse`."""
    return b"".join((HEAD_BYTES + len(data)).to_bytes(4) + kind + data for kind, data in children)


def rewrite(payload: bytes, way: tuple[bytes, ...], change: Callable[[bytes], bytes]) -> bytes:
    """Change the payload of every box that is reached through these kinds."""
    if not way:
        return change(payload)
    return serialize(
        (kind, rewrite(data, way[1:], change) if kind == way[0] else data)
        for kind, data in parse(payload)
    )


def find(payload: bytes, *way: bytes) -> bytes:
    """The payload of the first box that is reached through these kinds, or no bytes."""
    for kind in way:
        payload = next((data for each, data in parse(payload) if each == kind), b"")
    return payload


def read_top_level(file: BinaryIO, kind: bytes) -> Iterator[tuple[int, bytes]]:
    """The start and the payload of a file's own boxes of one kind, up to any damage."""
    with suppress(ValueError):
        for each, start, end in boxes(file, 0, file.seek(0, io.SEEK_END)):
            if each == kind:
                yield start, _payload(file, start, end)


def _payload(file: BinaryIO, start: int, end: int) -> bytes:
    file.seek(start)
    is_long = int.from_bytes(file.read(4)) == 1
    return file.read(max(end - file.seek(start + HEAD_BYTES * (1 + is_long)), 0))
