import os
import pty
import random
import re
import resource
import signal
import struct
import subprocess
import sys
import time
from contextlib import suppress

import pytest

from tests.cli.running import HUNG_SECONDS, UNTOUCHED, assert_refused, imported_by, run, start
from tests.videos import NOISY_SAMPLE, make, y4m_bytes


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


def test_the_closing_line_gives_both_sizes(tmp_path):
    (source := tmp_path / "in.y4m").write_bytes(y4m_bytes(4, 128, 96))
    said = run("denoise", source, tmp_path / "out.mp4", *UNTOUCHED).stderr.decode()
    written = (tmp_path / "out.mp4").stat().st_size
    assert said.endswith(f" Size: 73.8 kB in, {written / 1000:.1f} kB out.\n")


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


def huge_h264(folder):
    """A small picture behind a sequence header that says 20000x12000."""
    stream = make(folder / "s.h264", "-pix_fmt", "yuv420p", "-profile:v", "baseline").read_bytes()
    header = bytes.fromhex("000000016742c03eda001388017764")
    return header + stream[stream.index(b"\0\0\0\1\x68") :]


def huge_avi(folder):
    stream = make(folder / "s.avi", "-c:v", "ffv1", frames=1).read_bytes()
    return stream.replace(struct.pack("<II", 64, 48), struct.pack("<II", 60000, 60000))


def huge_y4m(folder):
    return b"YUV4MPEG2 W100000 H100000 F25:1\nFRAME\n"


@pytest.mark.parametrize("content", [huge_y4m, huge_h264, huge_avi])
def test_a_huge_frame_is_refused_under_a_memory_cap(needs_ffmpeg, tmp_path, content):
    def cap():
        resource.setrlimit(resource.RLIMIT_DATA, (1 << 28, 1 << 28))

    (tmp_path / "in").write_bytes(content(tmp_path))
    environment = {**os.environ, "OPENBLAS_NUM_THREADS": "1"}  # each would reserve a buffer
    result = run("denoise", tmp_path / "in", "-", preexec_fn=cap, env=environment)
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


@pytest.mark.parametrize("suffix", [".y4m", ".mp4", ".mkv"])
def test_a_full_disk_is_named(tmp_path, suffix):
    (tmp_path / f"out{suffix}").symlink_to("/dev/full")
    result = run(
        "denoise", "-", tmp_path / f"out{suffix}", *UNTOUCHED, "--quiet", input=y4m_bytes()
    )
    assert_refused(result, 1, f"out{suffix}: no space left on device")


BUG_ONCE = """
import sys
from pkgutil import resolve_name
from vdenoise.cli import main

owner, method = resolve_name(sys.argv.pop(1)), sys.argv.pop(1)
sound = getattr(owner, method)

def broken(*arguments):
    setattr(owner, method, sound)
    raise KeyError("bug")

setattr(owner, method, broken)
main()
"""


@pytest.mark.parametrize(
    "stage",
    [
        ("vdenoise.media.y4m.source:Y4mSource", "frames"),
        ("vdenoise.filters.letterbox:WithoutLetterbox", "push"),
        ("vdenoise.media.y4m.sink:Y4mSink", "finish"),
    ],
    ids=["source", "filter", "sink"],
)
def test_a_bug_in_any_stage_is_one_line_and_costs_one_file(tmp_path, stage):
    for name in ("a.y4m", "b.y4m"):
        (tmp_path / name).write_bytes(y4m_bytes())
    arguments = ["denoise", "a.y4m", "b.y4m", "--output-dir", "out", *UNTOUCHED, "--quiet"]
    command = [sys.executable, "-c", BUG_ONCE, *stage, *arguments]
    result = subprocess.run(command, cwd=tmp_path, stderr=subprocess.PIPE, timeout=HUNG_SECONDS)
    bug, total = result.stderr.decode().splitlines()
    assert bug.startswith("vdenoise: error: a.y4m: unexpected KeyError('bug') in broken")
    assert (total, result.returncode) == ("vdenoise: error: 1 of 2 inputs failed", 1)
    assert [path.name for path in (tmp_path / "out").iterdir()] == ["b.y4m"]
    assert (tmp_path / "a.y4m").read_bytes() == y4m_bytes()


@pytest.mark.parametrize(
    ("command", "names"),
    [("denoise", ["-a.y4m", "-b.y4m"]), ("compare", ["-a.y4m", "-a.y4m"]), ("noise", ["-a.y4m"])],
)
def test_a_name_may_start_with_a_dash(tmp_path, command, names):
    (tmp_path / "-a.y4m").write_bytes(y4m_bytes())
    assert_refused(run(command, *names, cwd=tmp_path), 2, "write ./-a.y4m or put -- before it")
    result = run(command, f"./{names[0]}", "--", *names[1:], cwd=tmp_path)
    assert result.returncode == 0, result.stderr
    assert all((tmp_path / name).exists() for name in names)
