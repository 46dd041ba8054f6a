"""MP4 and MOV begin with their header."""

import os
import struct
from fractions import Fraction

import pytest

from tests.jobs.clips import UNTOUCHED, denoise
from tests.videos import ffmpeg, make, pass_through, probe, side_data, tone
from vdenoise.media.structure import faststart
from vdenoise.media.structure.quicktime import SAMPLE_TABLE, boxes, parse, serialize

H264 = ("-c:v", "libx264", "-pix_fmt", "yuv420p")


def kinds(path):
    with path.open("rb") as file:
        found = [kind for kind, _, _ in boxes(file, 0, path.stat().st_size)]
    return [kind for kind in found if kind not in (b"free", b"wide")]


def packets(path, tracks="0"):
    listing = ffmpeg("-i", path, "-map", tracks, "-c", "copy", "-f", "framemd5", "-").splitlines()
    return [line.split(b",")[5] for line in listing if not line.startswith(b"#")]


@pytest.fixture(scope="module")
def source(needs_ffmpeg, tmp_path_factory):
    return make(tmp_path_factory.mktemp("source") / "in.mp4", *H264, inputs=tone())


@pytest.mark.parametrize("name", ["a.mp4", "http:%d?é #.M4V", os.fsdecode(b"\xff.mov")])
def test_the_header_comes_first_under_any_name(source, tmp_path, name):
    assert pass_through(source, tmp_path / name) == ""
    assert kinds(tmp_path / name) == [b"ftyp", b"moov", b"mdat"]
    assert packets(tmp_path / name, "0:a") == packets(source, "0:a")
    assert [each.name for each in tmp_path.iterdir()] == [name]


def test_a_joined_job_has_its_header_first_with_hdr10_in_it(needs_ffmpeg, tmp_path, monkeypatch):
    monkeypatch.setattr("vdenoise.api.files.segment_seconds", lambda *facts: Fraction(1, 5))
    hdr = "log-level=none:max-cll=900,300"
    source = make(tmp_path / "in.mp4", "-c:v", "libx265", "-x265-params", hdr, size="64x64")
    output = tmp_path / "out.mp4"
    denoise(source, output, codec="vp9", **UNTOUCHED)
    assert kinds(output) == [b"ftyp", b"moov", b"mdat"]
    found = probe(output)
    assert (len(found["frames"]), side_data(found)["max_content"]) == (10, 900)


@pytest.mark.parametrize("block_bytes", [7, 1000, 1 << 20])
def test_no_sample_changes_as_they_move(source, tmp_path, monkeypatch, block_bytes):
    monkeypatch.setattr(faststart, "_BLOCK_BYTES", block_bytes)
    moved = tmp_path / "moved.mp4"
    moved.write_bytes(source.read_bytes())
    with moved.open("r+b") as file:
        faststart.move_header(file, lambda header: header + serialize([(b"free", bytes(99))]))
    assert kinds(moved) == [b"ftyp", b"moov", b"mdat"]
    assert packets(moved) == packets(source)


def test_offsets_that_pass_4_gb_get_64_bits():
    def track(kind, *offsets):
        layout = f">4xI{len(offsets)}{'I' if kind == b'stco' else 'Q'}"
        box = kind, struct.pack(layout, len(offsets), *offsets)
        for parent in reversed((b"trak", *SAMPLE_TABLE)):
            box = parent, serialize([box])
        return box

    # The second passes only because the first has grown.
    size, limit = 8 + 4 * 48 + 28, 1 << 32
    tables = [(b"stco", 48, limit - 1), (b"stco", limit - size - 1), (b"stco", 9, 99)]
    tables.append((b"co64", 5 * limit))
    [(_, movie)] = parse(faststart.placed_first(serialize(track(*each) for each in tables)))
    assert 8 + len(movie) == (shift := size + 12)
    assert parse(movie) == [
        track(kind, *(offset + shift for offset in table[1:]))
        for kind, table in zip([b"co64", b"co64", b"stco", b"co64"], tables, strict=True)
    ]
