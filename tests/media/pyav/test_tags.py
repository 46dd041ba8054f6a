"""The tags for which PyAV has no attribute."""

import os
import struct
import threading
import zlib

import av
import pytest

from tests.videos import (
    ffmpeg,
    make,
    pass_through,
    probe,
    read_frames,
    samples,
    tone,
    tracks,
    transcode,
)
from vdenoise.media.pyav.read.demux import open_container
from vdenoise.media.structure import ebml, faststart, movie, quicktime

pytestmark = pytest.mark.usefixtures("needs_ffmpeg")

H264 = ("-c:v", "libx264", "-pix_fmt", "yuv420p")


def read_tracks(path):
    with path.open("rb") as file:
        return ebml.read_tracks(file)


@pytest.mark.parametrize(
    ("name", "codec", "aspect", "title"),
    [
        ("out.mkv", "ffv1", "32:27", None),
        ("out.mkv", "av1", "10:11", "Déjà vu "),
        ("out.mkv", "prores", "2:1", None),
        ("out.webm", "vp9", "3:2", None),
    ],
)
def test_matroska_holds_the_pixel_aspect_of_any_codec(tmp_path, name, codec, aspect, title):
    options = ["-vf", f"setsar={aspect.replace(':', '/')}", "-map", "1", "-map", "0"]
    options += ["-metadata:s:v", f"title={title or ''}"]
    source = make(tmp_path / "in.mkv", *H264, *options, size="64x64", frames=2, inputs=tone())
    assert "aspect" not in pass_through(source, tmp_path / name, codec=codec)
    found = probe(tmp_path / name)
    assert (found["video"]["sample_aspect_ratio"], len(found["frames"])) == (aspect, 2)
    assert found["video"]["tags"].get("title") == title
    if codec == "ffv1":
        assert samples(tmp_path / name) == samples(source)
        listed = read_tracks(tmp_path / name)
        assert listed[:6] == b"\xbf\x84" + struct.pack("<I", zlib.crc32(listed[6:]))


def test_a_pipe_cannot_be_amended_so_the_aspect_is_named(tmp_path):
    source, output = make(tmp_path / "in.mp4", *H264, "-vf", "setsar=2"), tmp_path / "out.mkv"
    os.mkfifo(output)
    reader = threading.Thread(target=output.read_bytes, daemon=True)
    reader.start()
    assert pass_through(source, output, codec="ffv1").endswith("sample aspect ratio 2")
    reader.join()


@pytest.mark.parametrize("degrees", [90, -90])
def test_rotation_in_matroska_is_the_projection_s_roll(tmp_path, degrees):
    plain, source = make(tmp_path / "plain.mp4", *H264, frames=1), tmp_path / "in.mp4"
    stream, turn = plain.read_bytes(), 65536 * degrees // 90
    upright = struct.pack(">9i", 65536, 0, 0, 0, 65536, 0, 0, 0, 1 << 30)
    head, _, rest = stream.rpartition(upright)
    source.write_bytes(head + struct.pack(">9i", 0, -turn, 0, turn, 0, 0, 0, 0, 1 << 30) + rest)
    assert probe(source)["video"]["side_data_list"][0]["rotation"] == degrees
    assert "older players ignore the rotation" in pass_through(source, tmp_path / "out.mkv")
    # ProjectionPoseRoll, which like ffprobe counts counter-clockwise.
    assert b"\x76\x75\x88" + struct.pack(">d", degrees) in read_tracks(tmp_path / "out.mkv")
    assert pass_through(tmp_path / "out.mkv", tmp_path / "back.mp4") == ""
    assert probe(tmp_path / "back.mp4")["video"]["side_data_list"][0]["rotation"] == degrees


@pytest.mark.parametrize(
    ("siting", "name", "codec"),
    [
        ("topleft", "out.mp4", "hevc"),
        ("center", "out.mp4", None),
        ("top", "out.mkv", "ffv1"),
        ("topleft", "out.y4m", None),
    ],
)
def test_chroma_siting_is_kept(tmp_path, siting, name, codec):
    source = make(tmp_path / "in.mp4", *H264, "-chroma_sample_location", siting, frames=1)
    assert pass_through(source, tmp_path / name, codec=codec) == ""
    assert probe(tmp_path / name)["video"]["chroma_location"] == siting


@pytest.mark.parametrize(("name", "codec"), [("out.y4m", None), ("out.avi", "ffv1")])
def test_chroma_siting_without_a_place_is_named(tmp_path, name, codec):
    source = make(tmp_path / "in.mp4", *H264, "-chroma_sample_location", "top", frames=1)
    assert "chroma siting" in pass_through(source, tmp_path / name, codec=codec)


def test_a_container_s_crop_is_named(tmp_path):
    source = tmp_path / "in.mkv"
    ffmpeg("-i", make(tmp_path / "in.mp4", *H264, "-vf", "setsar=0"), "-c", "copy", source)
    unknown_unit, crop_top = b"\x54\xb2\x81\x04", b"\x54\xbb\x81\x08"
    source.write_bytes(source.read_bytes().replace(unknown_unit, crop_top, 1))
    assert "the container's crop" in pass_through(source, tmp_path / "out.mp4")


def file_tags(path):
    with open_container(path) as file:
        return dict(file.metadata)


@pytest.mark.parametrize("suffix", [".mp4", ".mov"])
def test_unusual_tags_are_kept_beside_the_standard_atoms_and_a_cover(tmp_path, suffix):
    tags = {"title": "Nuit d'été", "LENS": "50 mm ƒ/1.4", "track": "A1", "LOCATION": "Paris"}
    tags |= {"make": "Acme", "keywords": "a, b", "season_number": "3", "author": "A", "artist": "B"}
    options = [word for pair in tags.items() for word in ("-metadata", "=".join(pair))]
    options += [
        "-attach",
        make(tmp_path / "c.png", frames=1),
        "-metadata:s:t",
        "mimetype=image/png",
    ]
    source, output = make(tmp_path / "in.mkv", *H264, *options, frames=1), tmp_path / f"o{suffix}"
    assert "tags" not in transcode(source, output)
    header = dict(quicktime.parse(dict(quicktime.parse(output.read_bytes()))[b"moov"]))
    assert b"\xa9nam" in header[b"udta"]
    assert (b"covr" in header[b"udta"]) == (suffix == ".mp4")
    transcode(output, again := tmp_path / f"again{suffix}")
    for found in (probe(output)["format"]["tags"], file_tags(output), file_tags(again)):
        found = {key.lower(): value for key, value in found.items()}
        assert [found[key.lower()] for key in tags] == list(tags.values())


@pytest.mark.parametrize("suffix", [".mkv", ".mp4"])
def test_tags_that_are_not_utf_8_pass_through(tmp_path, suffix):
    text = os.fsdecode(b"caf\xe9")
    options = ["-metadata", f"title={text}", "-metadata", f"LENS={text}"]
    options += ["-metadata:s:a", f"title={text}", "-metadata:s:v", f"title={text}"]
    source = make(tmp_path / "in.mkv", *H264, *options, "-c:a", "aac", frames=1, inputs=tone())
    assert transcode(source, tmp_path / f"out{suffix}") == ""
    assert (tmp_path / f"out{suffix}").read_bytes().count(b"caf\xe9") == 4


def test_the_timecode_s_reel_is_kept_or_named(tmp_path):
    options = ["-timecode", "01:02:03:04", "-metadata:s:v", "reel_name=A001"]
    source = make(tmp_path / "in.mov", *H264, *options, frames=1)
    assert transcode(source, tmp_path / "out.mov") == ""
    assert tracks(probe(tmp_path / "out.mov"), "data")[0]["tags"]["reel_name"] == "A001"
    assert transcode(source, tmp_path / "out.mkv") == ""
    assert probe(tmp_path / "out.mkv")["video"]["tags"]["REEL_NAME"] == "A001"
    assert transcode(source, tmp_path / "out.mp4").endswith("tags of track 0 (reel_name)")


@pytest.mark.parametrize("codec", ["prores_ks", "mjpeg"])
def test_colour_that_only_the_container_gives_is_kept(tmp_path, codec):
    plain, source = make(tmp_path / "plain.mov", "-c:v", codec, frames=1), tmp_path / "in.mov"
    bt709 = ["-color_primaries", "1", "-color_trc", "1", "-colorspace", "1"]
    ffmpeg("-i", plain, "-c", "copy", *bt709, "-movflags", "+write_colr", source)
    transcode(source, tmp_path / "out.mov")
    found = probe(tmp_path / "out.mov")["video"]
    assert {found[f"color_{key}"] for key in ("space", "primaries", "transfer")} == {"bt709"}


@pytest.mark.parametrize("codec", ["h264", "prores"])
def test_how_to_show_the_picture_is_kept_or_named(tmp_path, codec):
    boxes = {b"amve": struct.pack(">IHH", 3_140_000, 15635, 16450), b"gama": b"\0\2\x66\x66"}
    source = make(tmp_path / "in.mov", *H264, "-map", "1", "-map", "0", frames=1, inputs=tone())
    with source.open("r+b") as file:
        faststart.move_header(file, lambda header: movie.add_video_boxes(header, [*boxes.items()]))
    assert "left out" not in transcode(source, tmp_path / "out.mov", codec)
    with av.open(tmp_path / "out.mov") as file:
        side_data = next(file.decode(video=0)).side_data
        assert "AMBIENT_VIEWING_ENVIRONMENT" in [kind.name for kind in side_data]
    written = (tmp_path / "out.mov").read_bytes()
    assert [written.count(quicktime.serialize([box])) for box in boxes.items()] == [1, 1]
    for name in ("out.mkv", "out.y4m"):
        assert "environment (amve), the gamma (gama)" in transcode(source, tmp_path / name)


@pytest.mark.parametrize(
    ("name", "codec", "stream_type"),
    [("a.m2ts", "aac", 0x0F), ("a.MTS", "mp2", 0x03), ("a.m2ts", "ac3", 0x81)],
)
def test_m2ts_has_packets_of_192_bytes_and_declares_its_sound(tmp_path, name, codec, stream_type):
    source = make(tmp_path / "in.mkv", *H264, "-c:a", codec, "-ar", "48000", inputs=tone())
    assert transcode(source, tmp_path / name) == ""
    content = (tmp_path / name).read_bytes()
    assert (len(content) % 192, set(content[4::192])) == (0, {0x47})
    [audio] = tracks(probe(tmp_path / name), "audio")
    assert audio["codec_name"] == codec
    assert content.count(bytes([stream_type, 0xF1, 0])) >= content.count(b"\x47\x41\0\x10") > 0
    assert int(audio["codec_tag"], 16) in (stream_type, int.from_bytes(b"AC-3", "little"))
    assert len(read_frames(tmp_path / name)) == 10


@pytest.mark.parametrize("name", ["100%.sgi", "%d.sgi", "5% of %03d.sgi"])
def test_a_percent_sign_in_an_image_s_name_is_no_pattern(tmp_path, name):
    path = make(tmp_path / "in.sgi", frames=1).rename(tmp_path / name)
    with open_container(path) as file:
        assert [picture.width for picture in file.decode(video=0)] == [64]
