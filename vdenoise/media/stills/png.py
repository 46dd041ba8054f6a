"""PNG's ancillary chunks, which neither Pillow nor imagecodecs carries over whole."""

import struct
import zlib
from collections.abc import Iterator
from io import SEEK_CUR
from pathlib import Path

from vdenoise.media.stills.base import Chunk, Picture

_SIGNATURE_BYTES, _HEADER_BYTES = 8, 25
_INCHES_A_METRE = 1 / 0.0254
# An editor may copy any chunk whose last letter is small. These too hold for a denoised picture.
_STILL_TRUE = (b"gAMA", b"cHRM", b"sRGB", b"cICP", b"mDCV", b"cLLI", b"iCCP", b"sCAL", b"pCAL")


def read_chunks(path: Path) -> tuple[Chunk, ...]:
    """The undamaged chunks to keep, from before and after the samples."""
    chunks, size = [], path.stat().st_size
    with path.open("rb") as file:
        file.seek(_SIGNATURE_BYTES)
        while len(head := file.read(8)) == 8:
            length, kind = struct.unpack(">I4s", head)
            if kind == b"IEND" or length > size:
                break
            if kind in _STILL_TRUE or (kind[:1].islower() and kind[3:].islower()):
                data = file.read(length)
                if file.read(4) == _checksum(kind, data):
                    chunks.append((kind, data))
            else:
                file.seek(length + 4, SEEK_CUR)
    return tuple(chunks)


def with_metadata(encoded: bytes, picture: Picture) -> bytes:
    """A PNG with the picture's chunks, and with those of its tags that they do not hold."""
    present = {kind for kind, _ in picture.chunks}
    chunks = [*(each for each in _from_tags(picture) if each[0] not in present), *picture.chunks]
    packed = (struct.pack(">I", len(data)) + k + data + _checksum(k, data) for k, data in chunks)
    start = _SIGNATURE_BYTES + _HEADER_BYTES
    return b"".join([encoded[:start], *packed, encoded[start:]])


def _from_tags(picture: Picture) -> Iterator[Chunk]:
    tags = picture.tags
    if profile := tags.get("icc_profile"):
        yield b"iCCP", b"ICC Profile\0\0" + zlib.compress(profile)
    if exif := tags.get("exif"):
        yield b"eXIf", exif.removeprefix(b"Exif\0\0")
    densities = [each * _INCHES_A_METRE for each in tags.get("dpi", ())]
    if densities and all(1 <= each < 2**31 for each in densities):
        yield b"pHYs", struct.pack(">IIB", *map(round, densities), 1)
    if xmp := tags.get("xmp"):
        yield b"iTXt", b"XML:com.adobe.xmp\0\0\0\0\0" + xmp
    if comment := tags.get("comment"):
        yield b"iTXt", b"Comment\0\0\0\0\0" + comment.decode(errors="replace").encode()


def _checksum(kind: bytes, data: bytes) -> bytes:
    return struct.pack(">I", zlib.crc32(data, zlib.crc32(kind)))
