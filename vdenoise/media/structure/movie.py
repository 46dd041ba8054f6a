"""The boxes in the `moov` of MP4 and MOV that PyAV can neither read nor set."""

import io
from contextlib import suppress
from typing import BinaryIO

from vdenoise.media.base import VideoInfo
from vdenoise.media.structure.hdr import mastering_numbers
from vdenoise.media.structure.quicktime import (
    HEAD_BYTES,
    SAMPLE_TABLE,
    Boxes,
    boxes,
    parse,
    rewrite,
    serialize,
)

_ENTRY_COUNT_BYTES = 8
_VIDEO_ENTRY_BYTES = 78  # before its boxes
_HANDLER_TYPE = slice(8, 12)
_LARGEST_BOX_READ = 64
_UTF8 = 1


def read_video_boxes(file: BinaryIO) -> dict[bytes, bytes]:
    """The small boxes in the first video's sample description. A damaged file may give none."""

    def inside(start: int, end: int, kind: bytes) -> tuple[int, int]:
        return next((a + HEAD_BYTES, b) for each, a, b in boxes(file, start, end) if each == kind)

    def read(start: int, end: int) -> bytes:
        file.seek(start)
        return file.read(min(end - start, _LARGEST_BOX_READ))

    found = {}
    with suppress(ValueError, StopIteration):  # MOV may also end the boxes with four zeros
        for kind, start, end in boxes(file, *inside(0, file.seek(0, io.SEEK_END), b"moov")):
            media = inside(start + HEAD_BYTES, end, b"mdia") if kind == b"trak" else None
            if media and read(*inside(*media, b"hdlr"))[_HANDLER_TYPE] == b"vide":
                start, end = inside(*inside(*inside(*media, b"minf"), b"stbl"), b"stsd")
                _, start, end = next(boxes(file, start + _ENTRY_COUNT_BYTES, end))
                for name, a, b in boxes(file, start + HEAD_BYTES + _VIDEO_ENTRY_BYTES, end):
                    if b - a <= _LARGEST_BOX_READ:
                        found[name] = read(a + HEAD_BYTES, b)
                break
    return found


def add_video_boxes(movie: bytes, added: Boxes) -> bytes:
    """Add to the first video's sample description."""

    def extend(descriptions: bytes) -> bytes:
        entries = []
        for kind, entry in parse(descriptions[_ENTRY_COUNT_BYTES:]):
            end = _VIDEO_ENTRY_BYTES
            while size := int.from_bytes(entry[end : end + 4]):  # up to MOV's four zeros
                end += size
            entries.append((kind, entry[:end] + serialize(added) + entry[end:]))
        return descriptions[:_ENTRY_COUNT_BYTES] + serialize(entries)

    children = parse(movie)
    for index, (kind, data) in enumerate(children):
        if kind == b"trak" and _handler(data) == b"vide":
            children[index] = kind, rewrite(data, (*SAMPLE_TABLE, b"stsd"), extend)
            break
    return serialize(children)


def add_tags(movie: bytes, tags: dict[str, str]) -> bytes:
    """Add tags of any name as phones do, in a `meta` box apart from the standard atoms."""
    if not tags:
        return movie
    keys = serialize((b"mdta", _encode(key)) for key in tags)
    values = serialize(
        (number.to_bytes(4), serialize([(b"data", _UTF8.to_bytes(4) + bytes(4) + _encode(value))]))
        for number, value in enumerate(tags.values(), 1)
    )
    meta = [
        (b"hdlr", bytes(8) + b"mdta" + bytes(14)),
        (b"keys", len(tags).to_bytes(8) + keys),
        (b"ilst", values),
    ]
    return movie + serialize([(b"meta", serialize(meta))])


def hdr10_boxes(info: VideoInfo) -> Boxes:
    def pack(numbers: list[int], sizes: list[int]) -> bytes:
        pairs = zip(numbers, sizes, strict=True)
        return b"".join(min(max(n, 0), 256**size - 1).to_bytes(size) for n, size in pairs)

    found = []
    if info.mastering_display:
        found.append((b"mdcv", pack(mastering_numbers(info.mastering_display), [2] * 8 + [4] * 2)))
    if info.content_light:
        found.append((b"clli", pack(list(info.content_light), [2, 2])))
    return found


def _handler(track: bytes) -> bytes:
    return dict(parse(dict(parse(track))[b"mdia"]))[b"hdlr"][_HANDLER_TYPE]


def _encode(text: str) -> bytes:
    return text.encode(errors="surrogateescape")
