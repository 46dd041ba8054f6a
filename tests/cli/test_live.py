import csv
import json
import os
import resource
import signal
import socket
import subprocess
import sys
from contextlib import contextmanager, suppress

import pytest

from tests.cli.running import HUNG_SECONDS, assert_refused, imported_by, run, start
from tests.live.runs import wait_for
from tests.videos import NOISY_SAMPLE, make, probe, samples, times
from tools.cameras import film
from vdenoise.cli.live import live

pytestmark = pytest.mark.usefixtures("compiled", "needs_ffmpeg")
LOUD = {
    "OPENCV_LOG_LEVEL": "INFO",
    "OPENCV_VIDEOIO_DEBUG": "1",
    "OPENCV_FFMPEG_DEBUG": "1",
    "OPENCV_FFMPEG_LOGLEVEL": "56",
}


def rows(folder):
    """The rows so far of `r.csv`."""
    report = folder / "r.csv"
    return max(report.read_text().count("\n") - 1, 0) if report.exists() else 0


@contextmanager
def running(folder, *arguments, frames=5, **options):
    """A run that has reported so many frames, to `r.csv` and `r.json`."""
    reports = "--report", "r.csv", "--report", "r.json"
    with start("live", *arguments, *reports, cwd=folder, **options) as process:
        try:
            wait_for(lambda: rows(folder) >= frames or process.poll() is not None)
            yield process
        finally:
            process.kill()


def summary(folder):
    return json.loads((folder / "r.json").read_text())["summary"]


def test_help_loads_nothing_slow():
    assert not imported_by("live", "--help") & {"numpy", "numba", "av", "cv2", "rich", "aiohttp"}


@pytest.mark.parametrize(
    ("words", "port", "output"),
    [("0 --preview", 8765, ()), ("0 --preview a.mkv", 8765, ("a.mkv",)), ("0 --preview 9", 9, ())],
)
def test_the_port_of_the_preview_is_optional(words, port, output):
    parsed = live.make_context("live", words.split()).params
    assert (parsed["source"], parsed["preview"], parsed["destination"]) == ("0", port, output)


@pytest.mark.parametrize(
    ("arguments", "status", "cause"),
    [
        (["99"], 1, "cannot open camera 99: there is no /dev/video99"),
        (["/dev/null"], 1, "/dev/null: it is in use, or is not a camera"),
        (["admin:secret@cam/main"], 1, "an address starts with rtsp://"),
        ([NOISY_SAMPLE, "old.mkv"], 1, "old.mkv exists; use --overwrite"),
        ([NOISY_SAMPLE, "nowhere/a.mkv"], 1, "cannot write nowhere/a.mkv: no such"),
        ([NOISY_SAMPLE, "a.avi"], 2, "a.avi must end in one of .mkv .mp4"),
        ([NOISY_SAMPLE, "a.mkv", "--codec", "prores"], 2, "h264, hevc, vp9 or ffv1"),
        ([NOISY_SAMPLE, "-", "--rotate", "5"], 2, "can be rotated"),
        ([NOISY_SAMPLE, "--duration", "0"], 2, "duration must be more than 0"),
        ([NOISY_SAMPLE, "--size", "720p"], 2, "as in 1280x720"),
        (["old.mkv", "http://admin:secret@cam/main"], 2, "cannot send to http://cam/main: use"),
        (["0", "--rate=rtsp://admin:se\\cret@cam/main"], 2, "'rtsp://cam/main' is not"),
    ],
)
def test_a_refusal_is_one_line_and_changes_nothing(tmp_path, arguments, status, cause):
    (old := tmp_path / "old.mkv").write_text("earlier footage")
    result = run("live", *arguments, cwd=tmp_path)
    assert_refused(result, status, cause)
    assert b"cret" not in result.stderr
    assert (list(tmp_path.iterdir()), old.read_text()) == ([old], "earlier footage")


def test_a_wrong_address_is_refused_before_the_first_compilation(tmp_path):
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        place = f"127.0.0.1:{closed.getsockname()[1]}/video"
        cold = {**os.environ, "NUMBA_CACHE_DIR": str(tmp_path)}
        result = run("live", f"rtsp://admin:secret@{place}", env=cold)
    assert_refused(result, 1, f"cannot open rtsp://{place}: connection refused")
    assert not list(tmp_path.rglob("*.nbc"))


def test_y4m_on_standard_output_holds_the_frames_and_nothing_else(tmp_path):
    source = make(tmp_path / "in.mkv", "-c:v", "ffv1", "-pix_fmt", "yuv420p")
    result = run("live", source, "-", "--quiet", "--report", "r.json", cwd=tmp_path)
    assert (result.returncode, result.stderr) == (0, b"")
    assert result.stdout.startswith(b"YUV4MPEG2 W64 H48 F25:1 ")
    (tmp_path / "out.y4m").write_bytes(result.stdout)
    assert len(samples(tmp_path / "out.y4m")) == summary(tmp_path)["frames"] * 64 * 48 * 3 // 2


@pytest.mark.parametrize(
    ("number", "name", "is_frozen"),
    [(signal.SIGINT, "a.mp4", False), (signal.SIGTERM, "a.mkv", True)],
)
def test_a_signal_finishes_the_recording_and_the_reports(serve, tmp_path, number, name, is_frozen):
    camera = serve("mjpeg")
    with running(tmp_path, camera.url, name, "--report", "r.html") as process:
        camera.is_frozen = is_frozen
        process.send_signal(number)
        said = process.communicate(timeout=HUNG_SECONDS)[1].decode()
    found = probe(tmp_path / name)
    assert process.returncode == 130
    assert len(found["frames"]) == summary(tmp_path)["frames"] == rows(tmp_path)
    assert float(found["format"]["duration"]) >= summary(tmp_path)["seconds"] - 0.2
    assert said.splitlines()[-1].startswith(f"Denoised {rows(tmp_path)} frames in ")
    assert {path.name for path in tmp_path.iterdir()} == {name, "r.csv", "r.json", "r.html"}


@pytest.mark.parametrize("name", ["a.mkv", "a.mp4"])
def test_kill_9_loses_at_most_a_second(serve, tmp_path, name):
    camera = serve("rtsp")

    def holds_all_but_a_second():
        with suppress(subprocess.CalledProcessError, ValueError):  # no frame is there yet
            last = max(times(probe(tmp_path / name)))
            with (tmp_path / "r.csv").open() as report:
                denoised = [float(row["time"]) for row in csv.DictReader(report)]
            lost = [time for time in denoised if time > last + 0.002]
            return not lost or lost[-1] - lost[0] < 1

    with running(tmp_path, camera.url, name, frames=75) as process:
        camera.is_frozen = True  # so that a busy machine catches up, and only the muxer holds back
        wait_for(holds_all_but_a_second)
    assert process.returncode == -signal.SIGKILL
    assert samples(tmp_path / name)


@pytest.mark.parametrize("full", ["a.mkv", "a.mp4", "r.json"])
def test_a_full_disk_is_one_line_and_keeps_what_was_written(serve, tmp_path, full):
    camera, recording = serve("mjpeg"), [full, "--strength", "0"] if full != "r.json" else []
    with running(tmp_path, camera.url, *recording, "--quiet", frames=25) as process:
        room = (tmp_path / full).stat().st_size + 2000
        resource.prlimit(process.pid, resource.RLIMIT_FSIZE, (room, room))
        said = process.communicate(timeout=HUNG_SECONDS)[1].decode()
    assert said == f"vdenoise: error: cannot write {full}: file too large\n"
    assert process.returncode == 1
    assert summary(tmp_path)["frames"] >= 10
    assert not recording or len(probe(tmp_path / full)["frames"]) >= 8


def test_ctrl_c_ends_a_run_whose_pipe_nobody_reads(serve, tmp_path):
    with running(tmp_path, serve("mjpeg", film((160, 90))).url, "-", frames=1) as process:
        wait_for(lambda: '"dropped": 0,' not in (tmp_path / "r.json").read_text())
        process.send_signal(signal.SIGINT)
        assert process.wait(HUNG_SECONDS) == 130
    assert summary(tmp_path)["dropped"] > 0


def test_a_closed_pipe_is_one_line(serve, tmp_path):
    with running(tmp_path, serve("mjpeg").url, "-", "--quiet", frames=1) as process:
        process.stdout.close()
        assert process.wait(HUNG_SECONDS) == 1
        said = process.stderr.read()
    assert said == b"vdenoise: error: cannot write standard output: broken pipe\n"


@pytest.mark.parametrize(
    ("kind", "password", "reader"),
    [("rtsp", "{VDENOISE_CAMERA}", "av"), ("mjpeg", "sesame@sesame", "opencv")],
)
def test_a_password_appears_nowhere(serve, tmp_path, kind, password, reader):
    camera = serve(kind, login="admin:sesame@sesame")
    url = camera.url.replace("://", f"://admin:{password}@") + "?pwd=sesame"
    loud = {**os.environ, **LOUD, "VDENOISE_CAMERA": "sesame@sesame"}
    with running(
        tmp_path, url, "a.mkv", "--report", "r.html", "--reader", reader, env=loud
    ) as process:
        camera.drop()
        wait_for(lambda: '"reconnects": 1' in (tmp_path / "r.json").read_text())
        process.terminate()
        printed, said = process.communicate(timeout=HUNG_SECONDS)
    assert f"warning: {camera.url} has closed".encode() in said
    assert printed == b""
    for text in (said, *(path.read_bytes() for path in tmp_path.iterdir())):
        assert b"sesame" not in text


def test_a_password_stays_hidden_in_a_program_that_has_used_opencv_before(serve):
    url = serve("mjpeg", login="admin:right").url.replace("://", "://admin:sesame@") + "?p=sesame"
    script = "import cv2, vdenoise; cv2.VideoCapture(input())"
    script += "; vdenoise.denoise_live(input(), reader='opencv')"
    command, names = [sys.executable, "-c", script], f"{NOISY_SAMPLE}\n{url}".encode()
    loud = {**os.environ, **LOUD}
    result = subprocess.run(command, input=names, env=loud, capture_output=True)
    assert result.stderr.endswith(b"the user name or the password is wrong or missing\n")
    assert b"[OPENCV:FFMPEG" in result.stdout
    assert b"sesame" not in result.stdout + result.stderr
