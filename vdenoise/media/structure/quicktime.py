"""The boxes of MP4 and MOV, and the two for HDR10 metadata, which PyAV cannot set."""

import io
import struct
from collections.abc import Iterator
from typing import BinaryIO

from vdenoise.media.base import VideoInfo
from vdenoise.media.structure.hdr import mastering_numbers

_HEAD = struct.Struct(">I4s")
_ENTRY_COUNT_BYTES = 8


def boxes(file: BinaryIO, start: int, end: int) -> Iterator[tuple[bytes, int, int]]:
    """The kind, start and end of each box in a range.

    Raises:
        ValueError: They do not fill it exactly.
    """
    while start < end:
        file.seek(start)
        head = file.read(_HEAD.size + 8)
        size, kind = int.from_bytes(head[:4]), head[4:8]
        size = {0: end - start, 1: int.from_bytes(head[8:])}.get(size, size)
        if not (_HEAD.size <= size <= end - start and kind.strip(b"\0")):
            raise ValueError("no box starts here")
        yield kind, start, start + size
        start += size


def complete_header(file: BinaryIO, info: VideoInfo, track: int) -> None:
    """Add to a track's sample description. The index is at the file's end, so no sample moves."""
    *_, (kind, start, end) = boxes(file, 0, file.seek(0, io.SEEK_END))
    if kind != b"moov":
        return
    parents = [start]
    for wanted in (b"trak", b"mdia", b"minf", b"stbl", b"stsd"):
        found = [box for box in boxes(file, start + _HEAD.size, end) if box[0] == wanted]
        _, start, end = found[track if wanted == b"trak" else 0]
        parents.append(start)
    _, start, end = next(boxes(file, start + _HEAD.size + _ENTRY_COUNT_BYTES, end))
    added = _light(info)
    file.seek(end)
    rest = file.read()
    file.seek(end)
    file.write(added + rest)
    for position in (*parents, start):
        file.seek(position)
        size = int.from_bytes(file.read(4))
        file.seek(position)
        file.write((size + len(added)).to_bytes(4))


def _light(info: VideoInfo) -> bytes:
    def box(kind: bytes, numbers: list[int], sizes: list[int]) -> bytes:
        pairs = zip(numbers, sizes, strict=True)
        payload = b"".join(min(max(n, 0), 256**size - 1).to_bytes(size) for n, size in pairs)
        return _HEAD.pack(_HEAD.size + len(payload), kind) + payload

    added = b""
    if info.mastering_display:
        added += box(b"mdcv", mastering_numbers(info.mastering_display), [2] * 8 + [4] * 2)
    if info.content_light:
        added += box(b"clli", list(info.content_light), [2, 2])
    return added
