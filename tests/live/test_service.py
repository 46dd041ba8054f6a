"""Months without a touch: old recordings, a full disk and a second start."""

import errno
import json
import os
import time
from datetime import datetime
from io import FileIO

import numpy as np
import pytest

import vdenoise
from tests.live.outputs import Outputs
from tests.live.runs import Run
from tests.videos import make, probe, times
from vdenoise.live.outputs import recording
from vdenoise.live.outputs.rotation import Archive, KeepLimit
from vdenoise.media.growing import GrowingFile

pytestmark = pytest.mark.usefixtures("needs_ffmpeg")
DAY = 86400


def earlier(folder, days, size=1000, stem="night"):
    """A recording that began and ended so many days ago."""
    then = time.time() - days * DAY
    path = folder / f"{stem}-{datetime.fromtimestamp(then):%Y-%m-%d_%H-%M-%S}.mkv"
    path.write_bytes(bytes(size))
    os.utime(path, (then, then))
    return path


@pytest.fixture
def disk(monkeypatch, tmp_path):
    """Set `disk.size` to the bytes that the files in `tmp_path` may take."""

    class Disk(FileIO):
        size = np.inf

        def write(self, data):
            growth = self.tell() + len(data) - os.fstat(self.fileno()).st_size
            if growth > max(self.size - sum(f.stat().st_size for f in tmp_path.iterdir()), 0):
                raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))
            return super().write(data)

    monkeypatch.setattr(GrowingFile, "open", lambda self: Disk(self.path, "w"))
    return Disk


@pytest.mark.parametrize(
    ("text", "limit"),
    [
        ("7d", KeepLimit(seconds=7 * DAY)),
        ("36h", KeepLimit(seconds=1.5 * DAY)),
        ("90min", KeepLimit(seconds=5400)),
        ("200G", KeepLimit(size=2e11)),
        ("1.5TB", KeepLimit(size=1.5e12)),
    ],
)
def test_a_limit_is_an_age_or_a_size(text, limit):
    assert KeepLimit.parse(text) == limit


@pytest.mark.parametrize(
    ("destination", "options", "cause"),
    [
        *(("a.mkv", {"rotate": 1, "keep": bad}, "keep takes") for bad in ("7", "0d", "500m", "")),
        ("a.mkv", {"keep": "7d"}, "needs rotate"),
        ("udp://127.0.0.1:9", {"rotate": 1}, "can be rotated"),
        ("udp://127.0.0.1", {}, "needs a host and a port"),
        (["a.mkv", "rtsp://127.0.0.1:9/a"], {"codec": "ffv1"}, "cannot hold ffv1"),
        (["a.mkv", "a.mkv"], {}, "given twice"),
        ("me:secret@host/a.mkv", {}, r"cannot write to \*\*\*: use a file"),
        ("me:secret@10.0.0.1", {}, r"cannot write to \*\*\*: use a file"),
        ("a.mkv", {"codec": "ffv1", "bitrate": "1M"}, "takes no bitrate"),
        ("a.y4m", {"bitrate": "1M"}, "Y4M is not compressed"),
        ("a.y4m", {"audio": True}, "audio needs a recording other than Y4M"),
        ("a.mkv", {"audio": True, "reader": "opencv"}, "gives no sound"),
        ("a.mkv", {"reader": "vlc"}, "reader must be av or opencv"),
    ],
)
def test_what_makes_no_sense_is_refused_before_any_work(
    tmp_path, monkeypatch, destination, options, cause
):
    monkeypatch.chdir(tmp_path)
    with pytest.raises(vdenoise.UsageError, match=cause):
        vdenoise.denoise_live(__file__, destination, **options)
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(("keep", "spared"), [("7d", 2), ("150k", 1), ("1k", 0)])
def test_only_the_oldest_of_the_output_s_own_files_are_deleted(tmp_path, keep, spared):
    own = [earlier(tmp_path, days, 100_000, "n[1]") for days in (30, 8, 6, 1)]
    old = own[0].name
    lookalikes = [f"{old}.bak", f"x{old}", old.replace(".mkv", ".mp4"), old.replace("[1]", "1")]
    lookalikes += ["n[1].mkv", "n[1]-2020-13-45_00-00-00.mkv", old.replace(".mkv", "_best.mkv")]
    others = [tmp_path / name for name in lookalikes] + [earlier(tmp_path, 30, stem="n[1]-2")]
    for path in others:
        path.touch()
        os.utime(path, (0, 0))
    (link := tmp_path / "n[1]-2020-01-01_00-00-00.mkv").symlink_to(others[0])
    (folder := tmp_path / "n[1]-2020-01-02_00-00-00.mkv").mkdir()
    sink = Outputs(tmp_path / "n[1].mkv", rotate=1, keep=keep)
    sink.write([0, 0.1])
    sink.tend()
    sink.finish()
    current = tmp_path / sink.notices[0].split("/")[-1]
    assert set(tmp_path.iterdir()) == {*own[len(own) - spared :], current, *others, link, folder}


def test_the_input_is_never_deleted_and_a_copy_is_as_old_as_its_successor_s_name(tmp_path):
    source, copy, last = (earlier(tmp_path, days) for days in (30, 20, 10))
    for path in (copy, last):
        path.touch()
    archive = Archive(tmp_path / "night.mkv", KeepLimit.parse("7d"), source.stat())
    assert archive.beyond_limit(lambda path: False) == [copy]


@pytest.mark.parametrize("name", ["night.mkv", "night.mp4"])
def test_a_full_disk_is_reported_once_and_the_recording_resumes(tmp_path, disk, name, capfd):
    sink = Outputs(tmp_path / name, rotate=60, channels=1)
    sink.write(np.arange(20) / 10)
    [first], disk.size = tmp_path.iterdir(), 0
    sink.write(np.arange(20, 95) / 10)
    assert sink.stats.status().outputs[0].problem == "no space left on device"
    assert list(tmp_path.iterdir()) == [first]
    disk.size = np.inf
    sink.write(np.arange(95, 120) / 10)
    sink.finish()
    assert sink.warnings == [f"cannot write {first}: no space left on device; still trying"]
    assert sink.notices[-1] == f"{tmp_path / name} is being recorded again."
    [second], [status] = set(tmp_path.iterdir()) - {first}, sink.stats.status().outputs
    assert times(probe(second)) == pytest.approx(np.arange(20) / 10)
    assert (status.problem, status.reconnects, status.frames + status.missed) == (None, 1, 120)
    assert capfd.readouterr().err == ""


def test_with_a_limit_the_oldest_recording_makes_room(tmp_path, disk):
    oldest, old = (earlier(tmp_path, days, 500_000) for days in (2, 1))
    disk.size = 1_000_000
    sink = Outputs(tmp_path / "night.mkv", rotate=60, keep="7d")
    sink.write(np.arange(20) / 10)
    sink.finish()
    assert sink.warnings[-1] == f"deleted {oldest.name} before its time, to make room"
    [new] = set(tmp_path.iterdir()) - {old}
    assert old.exists()
    assert len(probe(new)["frames"]) == 19


def test_recordings_are_not_all_deleted_if_that_makes_no_room(tmp_path, disk, monkeypatch):
    monkeypatch.setattr(recording, "_MOST_ROOM", 1500)
    *_, newest = (earlier(tmp_path, days) for days in (3, 2, 1))
    disk.size = 0
    sink = Outputs(tmp_path / "night.mkv", rotate=60, keep="7d")
    sink.write(range(10))
    sink.finish()
    assert list(tmp_path.iterdir()) == [newest]


def test_a_service_s_report_outlasts_a_full_disk(serve, tmp_path, disk):
    report, disk.size = tmp_path / "r.json", 0
    with Run(serve("mjpeg").url, tmp_path / "night.mkv", rotate=60, reports=report) as run:
        run.more(20)
        disk.size = np.inf
        run.more(3)
    assert run.warnings.count(f"cannot write {report}: no space left on device") == 1
    numbers = [row["frame"] for row in json.loads(report.read_text())["frames"]]
    assert numbers[-1] == run.summary.frames - 1


def test_the_same_command_runs_again_and_keeps_the_earlier_reports(compiled, tmp_path):
    source = make(tmp_path / "in.mkv", "-pix_fmt", "yuv420p", frames=2)
    reports = [tmp_path / "r.json", tmp_path / "r.csv"]
    vdenoise.denoise_live(source, tmp_path / "night.mkv", rotate=60, reports=reports)
    first = [path.read_bytes() for path in reports]
    summary = vdenoise.denoise_live(source, tmp_path / "night.mkv", rotate=60, reports=reports)
    assert [path.read_bytes() for path in reports] == first
    [second], [_], [_, _] = map(list, map(tmp_path.glob, ("r-*.json", "r-*.csv", "night-*.mkv")))
    assert len(json.loads(second.read_text())["frames"]) == summary.frames
