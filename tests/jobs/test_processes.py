"""`--jobs`: worker processes on this machine."""

import os
import signal
import subprocess
import sys
from contextlib import suppress
from types import SimpleNamespace

import psutil
import pytest

from tests.cli.running import HUNG_SECONDS, assert_refused, start
from tests.jobs.clips import (
    UNTOUCHED,
    assert_same_frames,
    denoise,
    long_clip,
    segments,
    single_pass,
    wait_until,
)
from tests.videos import NOISY_SAMPLE, read_frames
from vdenoise.jobs import memory
from vdenoise.jobs.folder import folder_for


def begin(film, output):
    """The command and its workers, once each has finished a segment or is about to."""
    process = start(
        *("denoise", film, output, "--preset", "live", "--jobs", 2, "--quiet"),
        start_new_session=True,
    )
    wait_until(lambda: len(segments(output)) >= 2)
    workers = psutil.Process(process.pid).children(recursive=True)
    assert len(workers) == 2
    return process, workers


def is_alive(worker):
    with suppress(psutil.NoSuchProcess):
        return worker.status() != psutil.STATUS_ZOMBIE
    return False


def test_a_killed_worker_s_segment_is_retried(film, side_by_side, tmp_path):
    process, workers = begin(film, output := tmp_path / "out.mp4")
    workers[0].kill()
    assert process.communicate(timeout=HUNG_SECONDS)[1] == b""
    assert process.returncode == 0
    assert_same_frames(side_by_side, output)
    assert list(tmp_path.iterdir()) == [output]


@pytest.mark.parametrize("stop", ["Ctrl-C", "kill -9"])
def test_no_worker_outlives_the_command(film, side_by_side, tmp_path, stop):
    process, workers = begin(film, output := tmp_path / "out.mp4")
    os.killpg(process.pid, signal.SIGINT) if stop == "Ctrl-C" else process.kill()
    said = process.communicate(timeout=HUNG_SECONDS)[1]
    assert said == (b"vdenoise: interrupted\n" if stop == "Ctrl-C" else b"")
    wait_until(lambda: not any(map(is_alive, workers)))

    kept = len(segments(output))
    assert kept < 8
    assert denoise(film, output, "live", jobs=2).resumed == 50 * kept
    assert_same_frames(side_by_side, output)
    assert list(tmp_path.iterdir()) == [output]


def test_a_segment_that_kills_every_worker_is_named(film, tmp_path):
    process = start("denoise", film, tmp_path / "out.mp4", "--jobs", 2, "--quiet")

    def kill_workers():
        for worker in psutil.Process(process.pid).children():
            with suppress(psutil.NoSuchProcess):
                if "vdenoise.jobs.worker" in worker.cmdline():
                    worker.kill()
        return process.poll() is not None

    wait_until(kill_workers)
    result = subprocess.CompletedProcess([], process.returncode, *process.communicate())
    assert_refused(result, 1, "every worker that took frames")
    assert not folder_for(tmp_path / "out.mp4").exists()


@pytest.mark.parametrize("spare", [1 << 30, 100_000])
def test_workers_seek_only_if_frames_do_not_fit(needs_ffmpeg, tmp_path, monkeypatch, spare):
    """No seek reaches the frames of a bare stream, so a warning shows that one was tried."""
    monkeypatch.setattr(memory, "spare_bytes", lambda: spare)
    source = long_clip(tmp_path / "bare.h264", "-g", "20", frames=700)
    single_pass(source, tmp_path / "whole.y4m", **UNTOUCHED)
    summary = denoise(source, tmp_path / "joined.y4m", jobs=2, **UNTOUCHED)
    assert any("seeking" in warning for warning in summary.warnings) == (spare < 1 << 30)
    assert_same_frames(tmp_path / "whole.y4m", tmp_path / "joined.y4m")


@pytest.mark.parametrize(("limit", "spare"), [("4000\n", 1000), ("max\n", 2000), ("9000\n", 2000)])
def test_frames_get_a_quarter_of_what_a_container_has_free(tmp_path, monkeypatch, limit, spare):
    (tmp_path / "memory.max").write_text(limit)
    monkeypatch.setattr(memory, "_LIMITS", [tmp_path / "absent", tmp_path / "memory.max"])
    monkeypatch.setattr(psutil, "virtual_memory", lambda: SimpleNamespace(available=8000))
    assert memory.spare_bytes() == spare


def test_a_script_needs_no_main_guard(tmp_path):
    call = f"vdenoise.denoise_file({str(NOISY_SAMPLE)!r}, 'out.mkv', 'live', jobs=2)"
    (tmp_path / "script.py").write_text(f"import vdenoise\nprint({call}.frames)\n")
    assert subprocess.check_output([sys.executable, "script.py"], cwd=tmp_path) == b"48\n"
    assert len(read_frames(tmp_path / "out.mkv")) == 48
