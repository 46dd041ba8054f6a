"""Files of many kinds, whole, cut short and damaged."""

import random
import re
from contextlib import closing, suppress

import pytest

from tests.videos import ffmpeg, make, pass_through, probe, tone
from vdenoise import InputError
from vdenoise.media.opening import open_source

FRAMES = 30
H264 = ("-c:v", "libx264", "-pix_fmt", "yuv420p", "-g", "5")
HEVC = ("-c:v", "libx265", "-pix_fmt", "yuv420p", "-x265-params", "log-level=none")
KINDS = {
    "hevc.ts": (*HEVC, "-g", "5", "-an"),
    "h264.m2ts": H264,
    "fragments.mp4": (*H264, "-movflags", "frag_keyframe+empty_moov"),
    "unfinished.mkv": (*H264, "-live", "1"),
    "h264.flv": (*H264, "-c:a", "aac"),
    "theora.ogv": (),
    "wmv2.wmv": (),
    "mpeg2.mxf": ("-ar", "48000"),
    "palette.gif": (),
    "bare.mjpeg": (),
}


@pytest.fixture(scope="module", params=KINDS)
def whole(needs_ffmpeg, tmp_path_factory, request):
    path = tmp_path_factory.mktemp("whole") / request.param
    return make(path, *KINDS[request.param], frames=FRAMES, inputs=tone(FRAMES / 25))


def read(path, content=None):
    """The frames' times, and the warnings."""
    if content is not None:
        path.write_bytes(content)
    warnings = []
    with closing(open_source(path, "av", warnings.append)) as source:
        return [float(frame.time) for frame in source.frames()], "\n".join(warnings)


def test_a_cut_is_noticed_and_a_whole_file_is_not_suspected(whole, tmp_path):
    times, warning = read(whole)
    assert (len(times), warning) == (FRAMES, "")
    content = whole.read_bytes()
    times, warning = read(tmp_path / whole.name, content[: len(content) * 3 // 4 | 1])
    assert 0 < len(times) < FRAMES
    assert re.search("is cut short or damaged: .*frames? lost", warning)


def test_random_damage_gives_a_video_or_a_refusal(whole, tmp_path):
    source, finished = tmp_path / whole.name, 0
    for seed, suffix in enumerate([".mp4", ".mkv"]):
        choose, content = random.Random(seed), bytearray(whole.read_bytes())
        for start in choose.sample(range(len(content) // 4, len(content) - 8), 8):
            content[start : start + 8] = choose.randbytes(8)
        source.write_bytes(content)
        with suppress(InputError):
            pass_through(source, tmp_path / f"{seed}{suffix}")
            assert len(read(tmp_path / f"{seed}{suffix}")[0]) == len(read(source)[0])
            finished += 1
        assert source.read_bytes() == content
    assert finished


def test_a_transport_stream_cut_between_packets_is_noticed(needs_ffmpeg, tmp_path):
    source = make(tmp_path / "in.ts", *HEVC, "-crf", "5", "-g", "1", frames=3)
    assert "cut short" in read(source, source.read_bytes()[: -2 * 188])[1]


def test_a_dropout_in_a_transport_stream_is_counted(needs_ffmpeg, tmp_path):
    source = make(tmp_path / "in.ts", *H264, "-g", "1", frames=FRAMES)
    starts, content = (
        [int(frame["pkt_pos"]) for frame in probe(source)["frames"]],
        source.read_bytes(),
    )
    times, warning = read(source, content[: starts[10] + 188] + content[starts[15] :])
    assert f": {FRAMES - len(times)} frames lost" in warning


def test_one_damaged_timestamp_does_not_move_the_rest(needs_ffmpeg, tmp_path):
    source = make(tmp_path / "in.flv", "-c:v", "flv")
    content = bytearray(source.read_bytes())
    content[int(probe(source)["frames"][4]["pkt_pos"]) + 4] = 9  # its time's highest byte
    assert read(source, content)[0] == pytest.approx([index / 25 for index in range(10)])


def test_a_clip_cut_at_an_open_gop_is_not_damaged(needs_ffmpeg, tmp_path):
    whole = make(tmp_path / "whole.mp4", *HEVC, "-g", "15", frames=50)
    ffmpeg("-ss", "0.9", "-i", whole, "-c", "copy", tmp_path / "in.mkv")
    times, warning = read(tmp_path / "in.mkv")
    assert len(times) < int(probe(tmp_path / "in.mkv")["video"]["nb_read_packets"])
    assert warning == ""
