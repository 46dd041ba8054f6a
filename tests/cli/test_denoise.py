import os
import pty
import random
import re
import resource
import signal
import time
from contextlib import suppress

import pytest

from tests.cli.running import HUNG_SECONDS, UNTOUCHED, assert_refused, imported_by, run, start
from tests.videos import NOISY_SAMPLE, y4m_bytes


def test_y4m_passes_between_pipes_in_silence():
    stream = y4m_bytes(5, 321, 241)
    result = run("denoise", "-", "-", *UNTOUCHED, "--quiet", input=stream)
    assert (result.returncode, result.stderr) == (0, b"")
    assert result.stdout == stream


def test_y4m_loads_no_codec_library():
    loaded = imported_by("denoise", "-", "-", *UNTOUCHED, "--quiet", input=y4m_bytes())
    assert "numpy" in loaded
    assert not loaded & {"av", "cv2", "rich"}


def test_the_closing_line_gives_the_noise():
    result = run("denoise", "-", "-", "--preset", "live", input=y4m_bytes(4, 128, 96))
    line = result.stderr.decode().splitlines()[-1]
    found = re.fullmatch(r"Denoised 4 frames in .* fps\)\. Noise sigma: y (.*), u .*, v .*\.", line)
    assert float(found[1]) == pytest.approx(10, rel=0.1)


def test_a_terminal_gets_a_progress_bar(tmp_path):
    screen, terminal = pty.openpty()
    environment = {**os.environ, "TERM": "xterm", "COLUMNS": "100"}
    arguments = ["denoise", NOISY_SAMPLE, tmp_path / "out.mp4", *UNTOUCHED]
    with start(*arguments, stderr=terminal, env=environment) as process:
        os.close(terminal)
        shown = b""
        with suppress(OSError), os.fdopen(screen, "rb", buffering=0) as file:
            while text := file.read(4096):
                shown += text
    assert process.returncode == 0
    assert re.search(rb"48/48.* fps.*\d:\d\d:\d\d.* left", shown)


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_a_signal_leaves_no_file(tmp_path, number):
    with start("denoise", "-", tmp_path / "out.mp4", *UNTOUCHED, "--quiet") as process:
        # More than a pipe holds, so the write returns only once frames are being read.
        process.stdin.write(y4m_bytes(20, 320, 240))
        process.stdin.flush()
        assert len(list(tmp_path.iterdir())) == 1
        process.send_signal(number)
        assert process.wait(HUNG_SECONDS) == 130
        assert process.stderr.read() == b"vdenoise: interrupted\n"
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("seed", range(4))
def test_a_signal_at_any_moment_leaves_no_file(tmp_path, seed):
    with start("denoise", "-", tmp_path / "out.mp4", "--quiet") as process:
        process.stdin.write(y4m_bytes(30, 320, 240))
        process.stdin.flush()
        time.sleep(random.Random(seed).uniform(0, 0.3))
        process.send_signal(signal.SIGINT)
        assert process.wait(HUNG_SECONDS) == 130
        assert process.stderr.read() == b"vdenoise: interrupted\n"
    assert not list(tmp_path.iterdir())


def test_a_huge_frame_is_refused_under_a_memory_cap():
    def cap():
        resource.setrlimit(resource.RLIMIT_DATA, (1 << 30, 1 << 30))

    stream = b"YUV4MPEG2 W100000 H100000 F25:1\nFRAME\n"
    environment = {**os.environ, "OPENBLAS_NUM_THREADS": "1"}  # each would reserve a buffer
    result = run("denoise", "-", "-", input=stream, preexec_fn=cap, env=environment)
    assert_refused(result, 1, "the limit is 16384 pixels a side")


def test_a_closed_pipe_ends_the_run_though_the_input_is_still_open():
    with start("denoise", "-", "-", *UNTOUCHED, "--quiet") as process:
        process.stdout.close()
        process.stdin.write(y4m_bytes())
        process.stdin.flush()
        assert process.wait(HUNG_SECONDS) == 1
        message = process.stderr.read()
    assert message == b"vdenoise: error: cannot write standard output: broken pipe\n"


@pytest.mark.parametrize("name", ["out.y4m", "out.mp4", "out.mkv"])
def test_running_out_of_room_leaves_no_file(tmp_path, name):
    def limit_file_size():
        resource.setrlimit(resource.RLIMIT_FSIZE, (1_000_000, 1_000_000))

    arguments = ["denoise", "-", tmp_path / name, *UNTOUCHED, "--quiet"]
    result = run(*arguments, input=y4m_bytes(60, 320, 240), preexec_fn=limit_file_size)
    assert_refused(result, 1, f"{name}: file too large")
    assert not list(tmp_path.iterdir())
