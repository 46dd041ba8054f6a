"""The boxes of MP4 and MOV: a size, a kind and a payload, which may be further boxes."""

import io
from collections.abc import Callable, Iterable, Iterator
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
    """The children of a box in `moov`, where sizes have 32 bits."""
    found = boxes(io.BytesIO(payload), 0, len(payload))
    return [(kind, payload[start + HEAD_BYTES : end]) for kind, start, end in found]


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
