"""A seek gives the very frame that reading from the start does, or none."""

from contextlib import closing

import numpy as np
import pytest

from tests.jobs.clips import UNTOUCHED, assert_same_frames, denoise, long_clip, single_pass
from tests.media.pyav.test_real_files import WARNINGS
from tests.videos import ffmpeg, read_frames
from vdenoise.jobs.plan import stretches
from vdenoise.jobs.plan.frames import FrameId
from vdenoise.jobs.spec import Input
from vdenoise.media.base import SeekError
from vdenoise.media.pyav.read import source as av_source

pytestmark = pytest.mark.usefixtures("needs_ffmpeg")

OPEN_GOP = ["-pix_fmt", "yuv420p", "-x264-params", "open-gop=1:keyint=12:b-adapt=0:scenecut=0"]
UNEVEN = ["-vf", "select='lt(mod(n*n,7),3)'", "-vsync", "vfr"]
KINDS = {
    "open_gop.mp4": OPEN_GOP,
    "open_gop.mkv": OPEN_GOP,
    "open_gop.ts": OPEN_GOP,
    "open_gop.flv": OPEN_GOP,
    "hevc.mp4": ["-c:v", "libx265", "-x265-params", "open-gop=1:keyint=12:log-level=none"],
    "mpeg2.mpg": ["-c:v", "mpeg2video", "-bf", "2", "-q", "3"],
    "b_frames.avi": ["-c:v", "mpeg4", "-bf", "2", "-q", "3"],
    "variable.mp4": [*OPEN_GOP, *UNEVEN],
    "late.mp4": [*OPEN_GOP, "-output_ts_offset", "7.3"],
    "deep.y4m": ["-pix_fmt", "yuv422p10le", "-strict", "-1"],
}


@pytest.fixture
def only_seeks(monkeypatch):
    """Neither reading on, nor a run-up that reaches the start, may stand in for a seek."""
    monkeypatch.setattr(stretches, "NEAR", -1)
    monkeypatch.setattr(av_source, "SEEK_BACKOFFS", av_source.SEEK_BACKOFFS[:2])


def assert_reaches(path, choose):
    frames = read_frames(path)
    wanted = [FrameId.of(number, frames[number]) for number in choose(len(frames))]
    with closing(Input(path, "av").open()) as source:
        for frame_id, found in zip(wanted, stretches.read_checked(source, wanted), strict=True):
            assert all(map(np.array_equal, found.planes, frames[frame_id.number].planes))


@pytest.mark.parametrize("name", KINDS)
def test_every_frame_is_reached(tmp_path, only_seeks, name):
    assert_reaches(long_clip(tmp_path / name, *KINDS[name], frames=75, rate=25), range)


def test_an_edit_list_is_obeyed(tmp_path, only_seeks):
    whole, cut = long_clip(tmp_path / "whole.mp4", *OPEN_GOP, rate=25), tmp_path / "cut.mp4"
    ffmpeg("-ss", "0.7", "-i", whole, "-t", "2.5", "-c", "copy", cut)
    assert np.array_equal(read_frames(cut)[0].planes[0], read_frames(whole)[18].planes[0])
    assert_reaches(cut, range)


@pytest.mark.parametrize("name", [name for name in WARNINGS if not name.endswith(".h264")])
def test_real_files(test_data, monkeypatch, name):
    monkeypatch.setattr(stretches, "NEAR", -1)
    assert_reaches(test_data / "formats" / name, lambda count: [count * 4 // 5])


def test_a_frame_that_is_not_in_the_file_is_never_made_do_with(tmp_path):
    path = long_clip(tmp_path / "in.mp4", frames=20)
    frame_id = FrameId.of(10, read_frames(path)[10])
    with closing(Input(path, "av").open()) as source, pytest.raises(SeekError):
        next(stretches.read_checked(source, [frame_id._replace(checksum=frame_id.checksum ^ 1)]))


@pytest.mark.parametrize("name", ["bare.h264", "restarting.ts"])
def test_what_no_seek_reaches_is_denoised_in_turn(scheduler, tmp_path, name):
    source = long_clip(tmp_path / name, "-g", "20", frames=350)
    source.write_bytes(2 * source.read_bytes())
    single_pass(source, tmp_path / "whole.y4m", **UNTOUCHED)
    summary = denoise(source, tmp_path / "joined.y4m", scheduler=scheduler, **UNTOUCHED)
    assert summary.frames == 700
    assert any("seeking does not reach" in warning for warning in summary.warnings)
    assert_same_frames(tmp_path / "whole.y4m", tmp_path / "joined.y4m")
