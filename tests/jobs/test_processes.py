"""`--jobs`: worker processes on this machine."""

import os
import signal
import subprocess
import sys
from contextlib import suppress

import psutil
import pytest

from tests.cli.running import HUNG_SECONDS, assert_refused, start
from tests.jobs.clips import (
    assert_same_frames,
    denoise,
    frames_kept,
    segments,
    wait_until,
)
from tests.videos import NOISY_SAMPLE, read_frames
from vdenoise.jobs.store.folder import folder_for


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

    kept = frames_kept(output)
    assert 0 < kept < 400
    assert denoise(film, output, "live", jobs=2).resumed == kept
    assert_same_frames(side_by_side, output)
    assert list(tmp_path.iterdir()) == [output]


def test_a_segment_that_kills_every_worker_is_named(film, tmp_path):
    process = start("denoise", film, tmp_path / "out.mp4", "--jobs", 2, "--quiet")

    def kill_workers():
        for worker in psutil.Process(process.pid).children():
            with suppress(psutil.NoSuchProcess):
                if "vdenoise.jobs.workers.worker" in worker.cmdline():
                    worker.kill()
        return process.poll() is not None

    wait_until(kill_workers)
    result = subprocess.CompletedProcess([], process.returncode, *process.communicate())
    assert_refused(result, 1, "every worker that took frames")
    assert not folder_for(tmp_path / "out.mp4").exists()


def test_a_script_needs_no_main_guard(tmp_path):
    call = f"vdenoise.denoise_file({str(NOISY_SAMPLE)!r}, 'out.mkv', 'live', jobs=2)"
    (tmp_path / "script.py").write_text(f"import vdenoise\nprint({call}.frames)\n")
    assert subprocess.check_output([sys.executable, "script.py"], cwd=tmp_path) == b"48\n"
    assert len(read_frames(tmp_path / "out.mkv")) == 48
