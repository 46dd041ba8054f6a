import os
import threading
from contextlib import closing, suppress
from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.videos import (
    ffmpeg,
    make,
    pass_through,
    probe,
    psnr,
    read_frames,
    samples,
    transcode,
    y4m_bytes,
)
from vdenoise import InputError
from vdenoise.media.opening import open_source


@pytest.mark.parametrize(
    "pix_fmt", ["yuv420p", "yuv411p", "yuv422p10le", "yuva444p", "gray", "gray16le"]
)
def test_samples_and_tags_come_back_exactly(needs_ffmpeg, tmp_path, pix_fmt):
    options = ["-pix_fmt", pix_fmt, "-strict", "-1", "-vf", "setsar=4/3,setfield=bff"]
    source = make(tmp_path / "in.y4m", *options, "-r", "30000/1001", size="34x17")
    assert pass_through(source, tmp_path / "out.y4m") == ""
    assert samples(tmp_path / "out.y4m") == samples(source)
    before, after = probe(source)["video"], probe(tmp_path / "out.y4m")["video"]
    for key in ("pix_fmt", "sample_aspect_ratio", "field_order", "r_frame_rate", "color_range"):
        assert after[key] == before[key]


def test_a_named_pipe_is_read_and_written_in_place(tmp_path):
    stream, received = y4m_bytes(3, 321, 241), []
    source, output = tmp_path / "in", tmp_path / "out"
    os.mkfifo(source)
    os.mkfifo(output)
    ends = [
        threading.Thread(target=source.write_bytes, args=[stream], daemon=True),
        threading.Thread(target=lambda: received.append(output.read_bytes()), daemon=True),
    ]
    for end in ends:
        end.start()
    pass_through(source, output)
    for end in ends:
        end.join()
    assert received == [stream]
    assert output.is_fifo()


def test_frames_have_times_and_may_carry_parameters(tmp_path):
    path = tmp_path / "in.y4m"
    path.write_bytes(b"YUV4MPEG2 W2 H1 F50:1 Cmono XOTHER=1\nFRAME\nabFRAME Ip\ncd")
    frames = [(frame.time, frame.planes[0].tobytes()) for frame in read_frames(path)]
    assert frames == [(0, b"ab"), (Fraction(1, 50), b"cd")]


def test_a_truncated_stream_keeps_its_whole_frames(tmp_path):
    (tmp_path / "in.y4m").write_bytes(y4m_bytes(3)[:-10])
    assert "frame 2: 1 frame lost" in pass_through(tmp_path / "in.y4m", tmp_path / "out.y4m")
    assert (tmp_path / "out.y4m").read_bytes() == y4m_bytes(2)


@pytest.mark.parametrize(
    ("tags", "cause"),
    [
        ("W16385 H2", "limit is 16384"),
        ("W0 H2", "empty picture"),
        ("W-2 H2", "damaged Y4M header"),
        ("W2", "damaged Y4M header"),
        ("W2 H2 F25", "damaged Y4M header"),
        ("W2 H2 C123", "colour space '123'"),
        ("W2 H2", "no complete frame"),
    ],
)
def test_a_bad_header_is_refused(tmp_path, tags, cause):
    (tmp_path / "in.y4m").write_text(f"YUV4MPEG2 {tags}\n")
    with pytest.raises(InputError, match=cause):
        read_frames(tmp_path / "in.y4m")


@settings(max_examples=300)
@given(st.lists(st.tuples(st.integers(9, 80), st.sampled_from(b"09 :\n-WHFC\xff")), max_size=4))
def test_damage_gives_frames_or_an_input_error(tmp_path_factory, changes):
    stream = bytearray(y4m_bytes(4, 2, 2))
    for position, byte in changes:
        stream[position] = byte
    path = tmp_path_factory.getbasetemp() / "fuzzed.y4m"
    path.write_bytes(stream)
    with suppress(InputError):
        frames = read_frames(path)
        assert 0 < sum(plane.nbytes for frame in frames for plane in frame.planes) < len(stream)


def test_rgb_becomes_yuv_in_the_colours_that_ffmpeg_assumes(needs_ffmpeg, tmp_path):
    source = make(tmp_path / "in.mkv", "-c:v", "ffv1", "-pix_fmt", "bgr0")
    assert "converted to yuv444p" in pass_through(source, tmp_path / "out.y4m")
    pair = (np.frombuffer(samples(p, "rgb24"), np.uint8) for p in (source, tmp_path / "out.y4m"))
    assert psnr(*pair) > 45


def test_a_variable_rate_is_named_in_a_warning(needs_ffmpeg, tmp_path):
    gap = ["-vf", "setpts=PTS+gte(N\\,5)/TB", "-vsync", "vfr", "-pix_fmt", "yuv420p"]
    source = make(tmp_path / "in.mkv", *gap)
    assert "variable frame rate" in pass_through(source, tmp_path / "out.y4m")


STRIDE = 6 + 64 * 48 * 3 // 2
HARMS = {  # where in frame 3, how many bytes go, what comes instead, and the frames that are lost
    "hole": (500, 1000, b"", [3]),
    "two bytes": (500, 2, b"", [3]),
    "marker": (0, 5, b"?????", [3]),
    "zeros": (0, 2 * STRIDE, bytes(2 * STRIDE), [3, 4]),
    "stray bytes": (0, 0, b"FRAM?" * 9, []),
}


def harmed(harm):
    """A damaged stream of ten frames, and the number and luma of those that are whole."""
    (offset, size, instead, lost), stream = HARMS[harm], y4m_bytes(10, 64, 48)
    first = stream.index(b"FRAME")
    whole = [(n, stream[first + n * STRIDE + 6 :][: 64 * 48]) for n in range(10) if n not in lost]
    start = first + 3 * STRIDE + offset
    return stream[:start] + instead + stream[start + size :], whole


@pytest.mark.parametrize("is_pipe", [False, True])
@pytest.mark.parametrize("harm", HARMS)
def test_reading_goes_on_after_damage(tmp_path, harm, is_pipe):
    (stream, whole), path, warnings = harmed(harm), tmp_path / "in.y4m", []
    if is_pipe:
        os.mkfifo(path)
        threading.Thread(target=path.write_bytes, args=[stream], daemon=True).start()
    else:
        path.write_bytes(stream)
    with closing(open_source(path, "av", warnings.append)) as source:
        assert [(25 * each.time, each.planes[0].tobytes()) for each in source.frames()] == whole
    count = {10: "stray bytes skipped", 9: "1 frame lost", 8: "2 frames lost"}[len(whole)]
    assert warnings == [f"{path} is cut short or damaged at frame 3: {count}"]


@pytest.mark.parametrize("harm", HARMS)
def test_seeking_counts_frames_as_reading_does(tmp_path, harm):
    (path := tmp_path / "in.y4m").write_bytes(harmed(harm)[0])
    with closing(open_source(path, "av", lambda text: None)) as source:
        for number, frame in enumerate(read_frames(path)):
            for found in next(source.frames(number)), next(source.seek(number, frame.time)):
                assert found.time == frame.time
                assert np.array_equal(found.planes[0], frame.planes[0])


@pytest.mark.parametrize(
    ("size", "matrix"), [("1278x16", "bt601"), ("1280x16", "bt709"), ("16x578", "bt709")]
)
def test_untagged_yuv_has_the_matrix_that_players_assume(needs_ffmpeg, tmp_path, size, matrix):
    source = make(tmp_path / "in.mkv", "-c:v", "ffv1", "-pix_fmt", "bgr0", size=size, frames=1)
    transcode(source, tmp_path / "out.y4m")
    transcode(tmp_path / "out.y4m", tmp_path / "back.png")
    play = ["-vf", f"scale=in_color_matrix={matrix}", "-pix_fmt", "rgb24", "-f", "rawvideo", "-"]
    original = np.frombuffer(samples(source, "rgb24"), np.uint8)
    for shown in (
        ffmpeg("-i", tmp_path / "out.y4m", *play),
        samples(tmp_path / "back.png", "rgb24"),
    ):
        assert psnr(original, np.frombuffer(shown, np.uint8)) > 45
