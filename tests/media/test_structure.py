"""Fuzz the project's own readers of containers."""

import io
from contextlib import suppress

import pytest
from hypothesis import given
from hypothesis import strategies as st

from vdenoise.media.structure import ebml, framing, mpegts

TS_PACKET = b"\x47\x41\x00\x30" + bytes(184)
WHOLE = {
    "mpegts": TS_PACKET * 5,
    "matroska": ebml.serialize([(0x1A45DFA3, b"head"), (ebml.SEGMENT, bytes(20))]),
    "mov": b"\0\0\0\x0amoofab\0\0\0\1mdat" + (20).to_bytes(8) + b"abcd",
    "flv": b"\x09\0\0\2" + bytes(7) + b"ab\0\0\0\x0d",
    "ogg": b"OggS\0\4" + bytes(16) + bytes.fromhex("1d1cce4b") + b"\1\3abc",
    "asf": (bytes(16) + (26).to_bytes(8, "little") + b"ab") * 2,
    "gif": b"GIF89a" + bytes(7) + b"," + bytes(9) + b"\2\2ab\0;",
    "mjpeg": b"\xff\xd8ab\xff\xd9" * 2,
    "jpeg_pipe": b"\xff\xd8ab\xff\xd9",
}
PIECES = st.sampled_from([b"\0", b"\1", b"\xff" * 8, b"\x7f"]) | st.binary(max_size=9)


@pytest.mark.parametrize("demuxer", framing.CHECKS)
def test_one_missing_byte_breaks_the_framing(demuxer):
    assert not framing.is_broken(io.BytesIO(WHOLE[demuxer]), demuxer)
    assert framing.is_broken(io.BytesIO(WHOLE[demuxer][:-1]), demuxer)


@pytest.mark.parametrize("demuxer", framing.CHECKS)
@given(changes=st.lists(st.tuples(st.integers(0, 60), PIECES), max_size=4), cut=st.integers(0, 60))
def test_any_bytes_are_judged_without_an_error(demuxer, changes, cut):
    content = bytearray(WHOLE[demuxer])
    for start, piece in changes:
        content[start : start + len(piece)] = piece
    file = io.BytesIO(content[: -cut or None])
    framing.is_broken(file, demuxer)
    mpegts.starts_inside_frame(file, 0x100)
    mpegts.ends_inside_frame(file, 0x100)


@given(st.lists(st.tuples(st.sampled_from([0xAE, 0x55B0]), st.sampled_from([0, 126, 127, 16383]))))
def test_elements_come_back(sizes):
    elements = [(kind, bytes(size)) for kind, size in sizes]
    assert ebml.parse(ebml.serialize(elements)) == elements


@given(st.lists(PIECES | st.sampled_from([b"\xae\x81a", b"\xae\x80"])).map(b"".join))
def test_any_bytes_are_elements_or_a_value_error(content):
    with suppress(ValueError):
        assert len(ebml.serialize(ebml.parse(content))) <= len(content)
