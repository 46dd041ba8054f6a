"""Clips that are long in time but cheap to denoise, and ways to stop and to judge a job."""

import json
import subprocess
import time
from fractions import Fraction
from zipfile import ZipFile

import numpy as np
import pytest

import vdenoise
from tests.cli.running import HUNG_SECONDS
from tests.videos import ffmpeg, read_frames
from vdenoise.api import files
from vdenoise.jobs.store.folder import folder_for

UNTOUCHED = {"method": "visushrink", "strength": 0, "sigma": 1}
"""The cheapest way through, for tests that are not about the picture."""


def long_clip(path, *options, frames=330, rate=5, size="64x48", inputs=()):
    """A noisy test pattern. By default it lasts 66 s, which makes seven segments."""
    pattern = f"testsrc2=size={size}:rate={rate}:duration={frames / rate},noise=alls=20:allf=t"
    ffmpeg("-f", "lavfi", "-i", pattern, *inputs, *options, path)
    return path


def write_gray(path, clip, rate=25, tags="Ip"):
    rows, columns = clip[0].shape
    header = f"YUV4MPEG2 W{columns} H{rows} F{rate}:1 {tags} Cmono\n".encode()
    path.write_bytes(header + b"".join(b"FRAME\n" + frame.tobytes() for frame in clip))
    return path


def lumas(path):
    return np.array([frame.planes[0] for frame in read_frames(path)])


def denoise(source, output, *preset, **options):
    return vdenoise.denoise_file(source, output, *preset, on_warning=lambda text: None, **options)


def single_pass(source, output, *preset, **options):
    return _with_segments(None, source, output, *preset, **options)


def in_segments(seconds, source, output, *preset, **options):
    """However short the clip is."""
    return _with_segments(Fraction(seconds), source, output, *preset, **options)


def _with_segments(seconds, *arguments, **options):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(files, "segment_seconds", lambda *facts: seconds)
        return denoise(*arguments, **options)


class Stop(Exception):
    pass


def stop_at(frame, source, output, *preset, run=denoise, **options):
    """Run a job until so many frames are done, and return its work folder."""

    def watch(done, total):
        if done >= frame:
            raise Stop

    with pytest.raises(Stop):
        run(source, output, *preset, on_progress=watch, **options)
    return folder_for(output)


def segments(output):
    return sorted(folder_for(output).glob("*.segment"))


def starts(output):
    return [int(path.stem) for path in segments(output)]


def frames_kept(output):
    def length(path):
        with ZipFile(path) as archive:
            return len(json.loads(archive.read("record.json"))["stamps"])

    return sum(map(length, segments(output)))


def wait_until(condition):
    deadline = time.monotonic() + HUNG_SECONDS
    while not (found := condition()):
        assert time.monotonic() < deadline
        time.sleep(0.005)
    return found


def assert_same_frames(first, second):
    ours, theirs = read_frames(first), read_frames(second)
    assert [frame.time for frame in ours] == [frame.time for frame in theirs]
    for number, (one, other) in enumerate(zip(ours, theirs, strict=True)):
        assert all(map(np.array_equal, one.planes, other.planes)), number


def assert_decodes_cleanly(path):
    command = ["ffmpeg", "-v", "error", "-xerror", "-err_detect", "explode", "-i", path]
    null = ["-map", "0:V:0", "-vsync", "0", "-enc_time_base", "-1", "-f", "null", "-"]
    assert subprocess.run([*command, *null], capture_output=True, check=True).stderr == b""
