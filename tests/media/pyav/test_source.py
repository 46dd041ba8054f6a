import json
import re
import subprocess

import numpy as np
import pytest

from tests.videos import (
    ffmpeg,
    make,
    pass_through,
    probe,
    read_frames,
    samples,
    times,
    tone,
    tracks,
)
from vdenoise import InputError

pytestmark = pytest.mark.usefixtures("needs_ffmpeg")

H264 = ("-c:v", "libx264", "-pix_fmt", "yuv420p")


@pytest.mark.parametrize(
    ("pix_fmt", "compared_as"),
    [
        *[(same, same) for same in ("yuv420p", "yuv410p", "yuv422p10le", "yuv444p16le")],
        *[(same, same) for same in ("yuva420p", "gray", "gray12le", "gbrp10le")],
        ("nv12", "yuv420p"),
        ("yuyv422", "yuv422p"),
        ("gray16be", "gray16le"),
        ("rgb24", "rgb24"),
        ("rgb565le", "rgb24"),
        ("bgra", "rgba"),
        ("pal8", "rgba"),
        ("ya8", "rgba"),
        ("rgb48be", "rgb48be"),
    ],
)
def test_samples_survive_bit_for_bit(tmp_path, pix_fmt, compared_as):
    size = "34x17" if pix_fmt in ("nv12", "yuyv422") else "35x17"
    source = make(tmp_path / "in.nut", "-c:v", "rawvideo", "-pix_fmt", pix_fmt, size=size, frames=2)
    assert pass_through(source, tmp_path / "out.mkv", codec="ffv1") == ""
    assert samples(tmp_path / "out.mkv", compared_as) == samples(source, compared_as)


def test_rgb_planes_are_red_green_blue(tmp_path):
    source = make(tmp_path / "in.avi", "-c:v", "rawvideo", "-pix_fmt", "bgr24", frames=1)
    [frame] = read_frames(source)
    assert np.dstack(frame.planes).tobytes() == samples(source, "rgb24")


@pytest.mark.parametrize(
    ("name", "options"),
    [("in.mp4", ["-movflags", "faststart"]), ("in.mkv", []), ("in.avi", []), ("in.flv", [])],
)
def test_a_truncated_file_keeps_what_decodes_and_counts_the_rest(tmp_path, name, options):
    source = make(tmp_path / name, *H264, "-g", "1", *options, frames=50)
    assert pass_through(source, tmp_path / "whole.mkv") == ""
    source.write_bytes(source.read_bytes()[: source.stat().st_size // 2])
    warning = pass_through(source, tmp_path / "out.mkv")
    written = len(probe(tmp_path / "out.mkv")["frames"])
    assert written >= len(probe(source)["frames"]) > 15
    assert written + int(re.search(r"(\d+) frames lost", warning)[1]) == 50


def test_a_damaged_packet_costs_one_frame(tmp_path):
    source = make(tmp_path / "in.mp4", *H264, "-g", "1")
    command = ["ffprobe", "-v", "error", "-of", "json", "-show_packets", source]
    position = int(json.loads(subprocess.check_output(command))["packets"][4]["pos"])
    with source.open("r+b") as file:
        file.seek(position)
        file.write(b"\xff" * 16)
    assert "1 frame lost" in pass_through(source, tmp_path / "out.mp4")
    expected = [index / 25 for index in range(10) if index != 4]
    assert times(probe(tmp_path / "out.mp4")) == pytest.approx(expected)


def test_a_hole_that_the_demuxer_skips_is_counted(tmp_path):
    source = make(tmp_path / "in.mkv", *H264, "-g", "1", "-cluster_time_limit", "200", frames=50)
    with source.open("r+b") as file:
        file.seek(source.stat().st_size // 2)
        file.write(bytes(4000))
    warning = pass_through(source, tmp_path / "out.mkv")
    written = len(probe(tmp_path / "out.mkv")["frames"])
    assert f"{50 - written} frames lost" in warning


def test_joined_recordings_of_two_sizes_become_one_video(tmp_path):
    parts = [
        make(tmp_path / "a.ts", *H264, frames=50, inputs=tone(2)),
        make(tmp_path / "b.ts", *H264, size="32x24", inputs=tone()),
    ]
    (tmp_path / "in.ts").write_bytes(b"".join(part.read_bytes() for part in parts))
    assert "at frame 50 the picture turns 32x24" in pass_through(
        tmp_path / "in.ts", tmp_path / "out.mp4"
    )
    found = probe(tmp_path / "out.mp4")
    assert {(frame["width"], frame["height"]) for frame in found["frames"]} == {(64, 48)}
    assert np.diff(times(found)) == pytest.approx([0.04] * 59)
    assert float(tracks(found, "audio")[0]["duration"]) == pytest.approx(2.4, abs=0.06)


def test_a_clip_cut_between_key_frames_keeps_its_frames_and_sync(tmp_path):
    whole = make(tmp_path / "whole.mp4", *H264, frames=50, inputs=tone(2))
    ffmpeg("-ss", "1.2", "-i", whole, "-c", "copy", tmp_path / "in.mp4")
    for output in (tmp_path / "out.mp4", tmp_path / "out.mkv"):
        assert pass_through(tmp_path / "in.mp4", output) == ""
        found = probe(output)
        assert times(found) == pytest.approx([index / 25 for index in range(20)])
        assert -0.13 < float(tracks(found, "audio")[0]["start_time"]) <= 0


def test_reordered_frames_in_an_avi_stay_evenly_spaced(tmp_path):
    frames = read_frames(make(tmp_path / "in.avi", *H264, "-bf", "3"))
    assert np.diff([float(frame.time) for frame in frames]) == pytest.approx([0.04] * 9)


def test_an_oversized_picture_is_refused(tmp_path):
    source = make(tmp_path / "in.mkv", "-c:v", "ffv1", size="16386x2", frames=1)
    with pytest.raises(InputError, match="16386x2; the limit is 16384"):
        read_frames(source)


def test_dv_has_its_own_rate_and_not_its_clock_s(tmp_path):
    source = make(tmp_path / "in.dv", "-pix_fmt", "yuv420p", size="720x576", frames=3)
    assert [float(frame.duration) for frame in read_frames(source)] == [0.04] * 3


def test_a_clock_that_wraps_costs_no_frame(tmp_path):
    source = make(tmp_path / "in.ts", *H264, "-output_ts_offset", "95442.1", inputs=tone())
    assert "later, to start at 0" in pass_through(source, tmp_path / "out.mp4")
    before, after = probe(source), probe(tmp_path / "out.mp4")
    assert times(before)[0] < 0
    expected = np.subtract(times(before), float(tracks(before, "audio")[0]["start_time"]))
    assert times(after) == pytest.approx(expected, abs=1e-3)


def test_music_with_a_cover_is_not_a_video(tmp_path):
    source = make(tmp_path / "in.flac", "-disposition:v", "attached_pic", frames=1, inputs=tone())
    with pytest.raises(InputError, match="no video track"):
        read_frames(source)
