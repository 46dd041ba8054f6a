"""The tags for which PyAV has no attribute."""

import os
import struct
import threading
import zlib

import pytest

from tests.videos import ffmpeg, make, pass_through, probe, samples, tone
from vdenoise.media.structure import ebml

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
        tracks = read_tracks(tmp_path / name)
        assert tracks[:6] == b"\xbf\x84" + struct.pack("<I", zlib.crc32(tracks[6:]))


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
