"""The preview's frames are those of a plain reading, and each is decoded about once."""

from contextlib import closing

import av
import numpy as np
import pytest

from tests.videos import ffmpeg, read_frames
from vdenoise.media.pyav.read import source
from vdenoise.preview.cancellation import Cancellation
from vdenoise.preview.cursor import ignore
from vdenoise.preview.frames import FrameStore

pytestmark = pytest.mark.usefixtures("needs_ffmpeg")


def encoded(path, *options):
    ffmpeg("-f", "lavfi", "-i", "testsrc2=size=96x64:rate=25:duration=8", *options, path)
    return path


def check_jumps(path):
    expected = [frame.planes[0] for frame in read_frames(path)]
    with closing(FrameStore(path, ignore)) as store:
        for number in 150, 99, 41, len(expected) - 1:
            found, frame = store.nearest(number, Cancellation())
            assert found == number
            assert np.array_equal(frame.planes[0], expected[number])
            around = store.read(range(number - 30, number + 9), Cancellation())
            assert np.array_equal([f.planes[0] for f in around], expected[number - 30 : number + 9])


@pytest.mark.parametrize(
    ("name", "options"),
    [
        ("long.mp4", []),
        ("open.mkv", ["-g", 20, "-x264-params", "open-gop=1"]),
        ("open.ts", ["-c:v", "mpeg2video", "-bf", 2]),
        ("reordered.avi", ["-c:v", "mpeg4", "-bf", 2]),
        ("plain.y4m", []),
    ],
)
def test_jumps_give_the_frames_of_a_plain_reading(tmp_path, name, options):
    check_jumps(encoded(tmp_path / name, *options))


def test_a_refused_packet_costs_no_other_frame(tmp_path):
    path = encoded(tmp_path / "in.mp4", "-bf", 0)
    with av.open(path) as container:
        start = [packet.pos for packet in container.demux()][155]
    with path.open("r+b") as file:
        file.seek(start)
        file.write(b"\xff" * 8)
    expected = [frame.planes[0] for frame in read_frames(path)]
    with closing(FrameStore(path, ignore)) as store:
        store.nearest(150, Cancellation())
        found = [frame.planes[0] for frame in store.read(range(150, 170), Cancellation())]
    assert np.array_equal(found[:5], expected[150:155])
    assert all(any(np.array_equal(each, other) for other in expected) for each in found)
    assert len(found) == 20


def test_a_jump_into_a_long_gop_decodes_its_context_once(tmp_path, monkeypatch):
    decoded, view = [], source.view_planes
    monkeypatch.setattr(source, "view_planes", lambda *both: decoded.append(1) or view(*both))
    with closing(FrameStore(encoded(tmp_path / "in.mp4"), ignore)) as store:
        store.nearest(150, Cancellation())
        assert len(list(store.read(range(100, 160), Cancellation()))) == 60
    assert len(decoded) == 160
