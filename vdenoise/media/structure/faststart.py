"""Move the header of a finished MP4 or MOV before its samples, so that it plays as it downloads.

FFmpeg's `faststart` would do, but a header that is amended afterwards would move them all again.
"""

import io
from collections.abc import Callable
from functools import partial
from typing import BinaryIO

import numpy as np

from vdenoise.media.structure.quicktime import (
    HEAD_BYTES,
    SAMPLE_TABLE,
    boxes,
    parse,
    rewrite,
    serialize,
)

_BLOCK_BYTES = 1 << 22
_OFFSET_TYPES = {b"stco": ">u4", b"co64": ">u8"}
_TABLE_START = 8  # after the version, flags and count


def move_header(file: BinaryIO, amend: Callable[[bytes], bytes]) -> None:
    """Put `moov`, with its payload amended, after `ftyp`. The file is changed in place."""
    (_, _, front), *_, (kind, start, end) = boxes(file, 0, file.seek(0, io.SEEK_END))
    if kind != b"moov":
        return
    file.seek(start + HEAD_BYTES)
    header = placed_first(amend(file.read(end - start - HEAD_BYTES)))
    for stop in range(start, front, -_BLOCK_BYTES):
        begin = file.seek(max(stop - _BLOCK_BYTES, front))
        block = file.read(stop - begin)
        file.seek(begin + len(header))
        file.write(block)
    file.seek(front)
    file.write(header)
    file.truncate(start + len(header))


def placed_first(movie: bytes) -> bytes:
    """The `moov` box of this payload, with every chunk's offset raised by the box's own size."""
    header, shift = serialize([(b"moov", movie)]), 0
    while shift != len(header):  # offsets that come to need 64 bits make it longer
        shift = len(header)
        shifted = rewrite(movie, (b"trak", *SAMPLE_TABLE), partial(_shift_chunks, shift))
        header = serialize([(b"moov", shifted)])
    return header


def _shift_chunks(shift: int, sample_table: bytes) -> bytes:
    children = parse(sample_table)
    for index, (kind, data) in enumerate(children):
        if kind in _OFFSET_TYPES:
            offsets = np.frombuffer(data[_TABLE_START:], _OFFSET_TYPES[kind]).astype("u8") + shift
            wide = b"co64" if offsets.max(initial=0) >> 32 else kind
            children[index] = (
                wide,
                data[:_TABLE_START] + offsets.astype(_OFFSET_TYPES[wide]).tobytes(),
            )
    return serialize(children)
