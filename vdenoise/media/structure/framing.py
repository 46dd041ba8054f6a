"""Tell from a file's framing that it is cut short, where no declared length would show that."""

import io
import zlib
from collections.abc import Callable
from typing import BinaryIO

from vdenoise.media.structure import ebml, mpegts, quicktime

_TAIL_BYTES = 1 << 17
_ASF_HEAD_BYTES = 24
_OGG_HEAD_BYTES, _OGG_LAST_PAGE = 27, 4
_MIRRORED = bytes(int(f"{byte:08b}"[::-1], 2) for byte in range(256))
_GIF_EXTENSION, _GIF_IMAGE, _GIF_END = b"!", b",", b";"


def is_broken(file: BinaryIO, demuxer: str) -> bool:
    """Whether the framing fails before the file's proper end. `demuxer` is FFmpeg's name."""
    check = CHECKS.get(demuxer.split(",")[0])
    size = file.seek(0, io.SEEK_END)
    file.seek(0)
    try:
        return check is not None and not check(file, size)
    except (ValueError, IndexError):
        return True


def _matroska(file: BinaryIO, size: int) -> bool:
    """A recording that was never finished leaves its size open, and perhaps its clusters' too."""
    while file.tell() < size:
        kind, length = ebml.read_head(file)
        if length is not None and file.tell() + length > size:
            return False
        if length and kind == ebml.SEGMENT:
            break
        file.seek(length or 0, io.SEEK_CUR)
    return True


def _quicktime(file: BinaryIO, size: int) -> bool:
    """Only fragments are judged. Otherwise the index is, and phones append data of their own."""
    kinds, last = set(), b""
    try:
        for last, _, _ in quicktime.boxes(file, 0, size):
            kinds.add(last)
    except ValueError:
        return b"moof" not in kinds or last == b"mfra"
    return last != b"moof"


def _flv(file: BinaryIO, size: int) -> bool:
    """Each tag is followed by its size, and gives the size of its payload."""
    file.seek(max(size - 4, 0))
    length = int.from_bytes(file.read(4))
    file.seek(max(size - 3 - length, 0))
    return length - int.from_bytes(file.read(3)) in (0, 11)


def _ogg(file: BinaryIO, size: int) -> bool:
    """FFmpeg skips a page whose checksum is wrong: zlib's, with the bits in the other order."""
    flags = 0
    while file.tell() < size and (head := file.read(_OGG_HEAD_BYTES)).startswith(b"OggS"):
        flags, lengths = head[5], file.read(head[26])
        page = head[:22] + bytes(4) + head[26:] + lengths + file.read(sum(lengths))
        checksum = zlib.crc32(page.translate(_MIRRORED), 0xFFFFFFFF) ^ 0xFFFFFFFF
        if checksum.to_bytes(4).translate(_MIRRORED) != head[22:26]:
            return False
    return bool(flags & _OGG_LAST_PAGE)


def _asf(file: BinaryIO, size: int) -> bool:
    """The header's object, then the data's."""
    end = 0
    for _ in range(2):
        file.seek(min(end, size))
        end += int.from_bytes(file.read(_ASF_HEAD_BYTES)[16:], "little")
    return end <= size


def _gif(file: BinaryIO, size: int) -> bool:
    def skip_palette(flags: int) -> None:
        file.seek(6 << (flags & 7) if flags & 0x80 else 0, io.SEEK_CUR)

    skip_palette(file.read(13)[10])
    while (kind := file.read(1)) in (_GIF_EXTENSION, _GIF_IMAGE):
        if kind == _GIF_IMAGE:
            skip_palette(file.read(9)[8])
        file.read(1)
        while length := file.read(1)[0]:
            file.seek(length, io.SEEK_CUR)
    return kind == _GIF_END


def _jpegs(file: BinaryIO, size: int) -> bool:
    """The last picture to start also ends."""
    file.seek(max(size - _TAIL_BYTES, 0))
    tail = file.read()
    return tail.rfind(b"\xff\xd9") > tail.rfind(b"\xff\xd8")


CHECKS: dict[str, Callable[[BinaryIO, int], bool]] = {
    "mpegts": lambda file, size: mpegts.is_whole(file),
    "matroska": _matroska,
    "mov": _quicktime,
    "flv": _flv,
    "ogg": _ogg,
    "asf": _asf,
    "gif": _gif,
    "mjpeg": _jpegs,
    "jpeg_pipe": _jpegs,
}
"""For each demuxer, whether a file of a given size is whole."""
