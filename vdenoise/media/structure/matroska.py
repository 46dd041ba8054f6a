"""Put the pixel aspect and HDR10 metadata into the header of a finished Matroska file.

FFmpeg takes both from fields that PyAV cannot set. So the video's title is padded when the file is
written, and the padding then gives way to them. Nothing else in the file moves.
"""

import io
import struct
import zlib
from fractions import Fraction
from typing import BinaryIO

from vdenoise.media.base import VideoInfo
from vdenoise.media.structure.ebml import (
    COLOUR,
    TRACK,
    VIDEO,
    Elements,
    parse,
    read_tracks,
    serialize,
    unsigned,
)
from vdenoise.media.structure.hdr import CHROMATICITY_UNITS, LUMINANCE_UNITS, mastering_numbers

PADDING = " " * 200
"""What the video's title must end in: more than all that is added."""

_NAME, _VOID, _CHECKSUM = 0x536E, 0xEC, 0xBF
_DISPLAY_WIDTH, _DISPLAY_HEIGHT, _DISPLAY_UNIT = 0x54B0, 0x54BA, 0x54B2
_UNIT_IS_RATIO = 3
_LIGHT_LEVELS = (0x55BC, 0x55BD)
_MASTERING = 0x55D0
_MASTERING_FIELDS = (0x55D3, 0x55D4, 0x55D5, 0x55D6, 0x55D1, 0x55D2, 0x55D7, 0x55D8, 0x55D9, 0x55DA)
_VOID_HEAD_BYTES = 9


def complete_header(file: BinaryIO, info: VideoInfo, is_webm: bool) -> None:
    """Rewrite the track whose title is padded."""
    old = read_tracks(file)
    children = parse(old)
    has_checksum = children[0][0] == _CHECKSUM
    new = serialize(
        [
            (kind, _complete_track(payload, info, is_webm) if kind == TRACK else payload)
            for kind, payload in children[has_checksum:]
        ]
    )
    spare = len(old) - len(serialize(children[:has_checksum])) - len(new) - _VOID_HEAD_BYTES
    new += bytes([_VOID]) + (1 << 56 | spare).to_bytes(8) + bytes(spare)
    checksum = [(_CHECKSUM, zlib.crc32(new).to_bytes(4, "little"))] * has_checksum
    file.seek(-len(old), io.SEEK_CUR)
    file.write(serialize(checksum) + new)


def _complete_track(payload: bytes, info: VideoInfo, is_webm: bool) -> bytes:
    track = parse(payload)
    name, padding = dict(track).get(_NAME, b""), PADDING.encode()
    if not name.endswith(padding):
        return payload
    video = dict(parse(dict(track)[VIDEO]))
    if info.sample_aspect:
        video.pop(_DISPLAY_UNIT, None)
        video.update(_display_size(info.width * info.sample_aspect, info.height, is_webm))
    if light := _light(info):
        video[COLOUR] = video.get(COLOUR, b"") + serialize(light)
    changed = {_NAME: name.removesuffix(padding), VIDEO: serialize(list(video.items()))}
    track = [(kind, changed.get(kind, value)) for kind, value in track]
    return serialize([each for each in track if each != (_NAME, b"")])


def _display_size(width: Fraction, height: int, is_webm: bool) -> Elements:
    """In pixels, if they are whole or the file is WebM, which knows no other unit."""
    size = {_DISPLAY_WIDTH: max(round(width), 1), _DISPLAY_HEIGHT: height}
    if width.denominator > 1 and not is_webm:
        across, down = (width / height).as_integer_ratio()
        size = {_DISPLAY_WIDTH: across, _DISPLAY_HEIGHT: down, _DISPLAY_UNIT: _UNIT_IS_RATIO}
    return [(kind, unsigned(number)) for kind, number in size.items()]


def _light(info: VideoInfo) -> Elements:
    elements: Elements = []
    if info.content_light:
        elements += zip(_LIGHT_LEVELS, map(unsigned, info.content_light), strict=True)
    if info.mastering_display:
        units = [CHROMATICITY_UNITS] * 8 + [LUMINANCE_UNITS] * 2
        fields = zip(
            _MASTERING_FIELDS, mastering_numbers(info.mastering_display), units, strict=True
        )
        values = [(kind, struct.pack(">d", number / unit)) for kind, number, unit in fields]
        elements.append((_MASTERING, serialize(values)))
    return elements
