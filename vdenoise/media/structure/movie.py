"""The boxes in the `moov` of MP4 and MOV that PyAV can neither read nor set."""

from vdenoise.media.base import VideoInfo
from vdenoise.media.structure.hdr import mastering_numbers
from vdenoise.media.structure.quicktime import (
    SAMPLE_TABLE,
    Boxes,
    find,
    parse,
    rewrite,
    serialize,
    split,
)

_ENTRY_COUNT_BYTES = 8
_VIDEO_ENTRY_BYTES = 78  # before its boxes
_SOUND_ENTRY_BYTES = {1: 44, 2: 64}  # by QuickTime's version of the entry
_PLAIN_SOUND_ENTRY_BYTES = 28
_HANDLER_TYPE = slice(8, 12)
_UTF8 = 1


def handler_of(track: bytes) -> bytes:
    """What kind of track it is, such as `vide`, `soun` or `meta`."""
    return find(track, b"mdia", b"hdlr")[_HANDLER_TYPE]


def after_dates(header: bytes) -> int:
    """Where `tkhd` has its track's ID, and `mvhd` and `mdhd` their timescale."""
    return 20 if header[:1] == b"\1" else 12


def id_of(track: bytes) -> int:
    header = find(track, b"tkhd")
    return int.from_bytes(header[after_dates(header) :][:4])


def timescale_of(header: bytes) -> int:
    """The ticks in a second, from `mvhd` or `mdhd`."""
    return int.from_bytes(header[after_dates(header) :][:4])


def entry_boxes(track: bytes) -> Boxes:
    """The boxes in the first sample description of a video or sound track."""
    descriptions = find(track, *SAMPLE_TABLE, b"stsd")
    for _, entry in split(descriptions[_ENTRY_COUNT_BYTES:])[0]:
        return split(entry[_fields_bytes(track, descriptions, entry) :])[0]
    return []


def add_entry_boxes(track: bytes, added: Boxes) -> bytes:
    """Add to the sample descriptions of a video or sound track, in place of boxes of their kind."""

    def extend(descriptions: bytes) -> bytes:
        entries = []
        for kind, entry in parse(descriptions[_ENTRY_COUNT_BYTES:]):
            start = _fields_bytes(track, descriptions, entry)
            children, end = split(entry[start:])
            kept = [each for each in children if each[0] not in dict(added)]
            entries.append((kind, entry[:start] + serialize(kept + added) + end))
        return descriptions[:_ENTRY_COUNT_BYTES] + serialize(entries)

    return rewrite(track, (*SAMPLE_TABLE, b"stsd"), extend) if added else track


def _fields_bytes(track: bytes, descriptions: bytes, entry: bytes) -> int:
    if handler_of(track) != b"soun":
        return _VIDEO_ENTRY_BYTES
    version = 0 if descriptions[0] else int.from_bytes(entry[8:10])  # MP4's own 1 adds nothing
    return _SOUND_ENTRY_BYTES.get(version, _PLAIN_SOUND_ENTRY_BYTES)


def add_video_boxes(movie: bytes, added: Boxes) -> bytes:
    """Add to the first video's sample description."""
    children = parse(movie)
    for index, (kind, data) in enumerate(children):
        if kind == b"trak" and handler_of(data) == b"vide":
            children[index] = kind, add_entry_boxes(data, added)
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


def _encode(text: str) -> bytes:
    return text.encode(errors="surrogateescape")
