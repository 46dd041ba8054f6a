"""Files of many kinds, whole, cut short and damaged."""

import io
import random
import re
from contextlib import closing, suppress

import pytest

from tests.videos import ffmpeg, make, pass_through, probe, tone
from vdenoise import InputError
from vdenoise.media.opening import open_source
from vdenoise.media.structure import mpegts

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


@pytest.fixture(scope="module", params=["h264.ts", "h264.m2ts", "hevc.ts"])
def broadcast(needs_ffmpeg, tmp_path_factory, request):
    """A transport stream, the size of its packets, and the byte at which each frame starts."""
    path = tmp_path_factory.mktemp("broadcast") / request.param
    options = [*(HEVC if "hevc" in path.name else H264), "-g", "10", "-bf", "0", "-crf", "9"]
    make(path, *options, "-vf", "noise=alls=30:allf=t", "-sc_threshold", "0", frames=FRAMES)
    starts = [int(frame["pkt_pos"]) for frame in probe(path)["frames"]]
    return path, 192 if path.suffix == ".m2ts" else 188, starts


def test_a_transport_stream_without_its_start_is_noticed(broadcast, tmp_path):
    path, size, starts = broadcast
    for cut in (starts[3], starts[3] + size, starts[3] + 99, starts[9] + size):
        times, warning = read(tmp_path / path.name, path.read_bytes()[cut:])
        assert "its start is missing" in warning
        if "h264" in path.name and cut == starts[3]:
            assert (len(times), warning[-13:]) == (20, "7 frames lost")


def test_every_cut_inside_a_frame_of_a_transport_stream_is_noticed(broadcast):
    path, size, starts = broadcast
    content, pid = path.read_bytes(), int(probe(path)["video"]["id"], 16)
    cuts = range(starts[1], starts[-1], size)
    pids = [int.from_bytes(content[cut + size - 187 :][:2]) & 0x1FFF for cut in cuts]
    inside = [cut for cut, its in zip(cuts, pids, strict=True) if its == pid and cut not in starts]
    assert len(inside) > FRAMES
    assert all(mpegts.ends_inside_frame(io.BytesIO(content[:cut]), pid) for cut in inside)
    assert not any(mpegts.is_whole(io.BytesIO(content[: inside[0] + n])) for n in range(4, size))
    zeroed = content[: inside[0] + 50] + bytes(5000)
    assert mpegts.ends_inside_frame(io.BytesIO(zeroed), pid)


@pytest.mark.parametrize("padding", [bytes(1), bytes(512), bytes(300_000), b"\xff" * 512], ids=len)
def test_padding_after_a_transport_stream_is_no_damage(broadcast, tmp_path, padding):
    path = broadcast[0]
    assert read(tmp_path / path.name, path.read_bytes() + padding) == (read(path)[0], "")


def test_a_transport_stream_is_read_beyond_a_long_run_of_zeros(broadcast, tmp_path):
    (path, _, starts), zeros = broadcast, bytes(300_000)
    content = path.read_bytes()
    times, warning = read(
        tmp_path / path.name, content[: starts[15]] + zeros + content[starts[20] :]
    )
    assert (len(times), "5 frames lost" in warning) == (25, True)


def test_a_hole_in_matroska_is_counted_wherever_it_lies(needs_ffmpeg, tmp_path):
    options = ["-c:v", "ffv1", "-g", "1", "-cluster_size_limit", "1", "-pix_fmt", "gray"]
    source = make(tmp_path / "in.mkv", *options, "-vf", "noise=alls=30:allf=t", frames=FRAMES)
    content, starts = source.read_bytes(), [int(f["pkt_pos"]) for f in probe(source)["frames"]]
    for into in (-20, 0, 500, 1500):
        for out_of in (-20, 0, 500, 1500):
            times, warning = read(
                source, content[: starts[12] + into] + content[starts[15] + out_of :]
            )
            assert f": {FRAMES - len(times)} frames lost" in warning.replace(
                "1 frame ", "1 frames "
            )
    assert "part of the file is missing" in read(source, content[:-9])[1]


def test_a_hole_in_matroska_that_no_packet_betrays_is_counted(needs_ffmpeg, tmp_path):
    options = ["-c:v", "ffv1", "-g", "10", "-pix_fmt", "yuv420p", "-vf", "noise=alls=20:allf=t"]
    source = make(tmp_path / "in.mkv", *options, size="160x96", frames=100)
    content = source.read_bytes()
    times, warning = read(source, content[: len(content) * 4 // 10] + content[len(content) // 2 :])
    assert warning.endswith(f": {100 - len(times)} frames lost")
