"""Run the command as a user does."""

import subprocess
import sys

COMMAND = [sys.executable, "-m", "vdenoise"]
UNTOUCHED = ["--preset", "live", "--strength", "0"]
HUNG_SECONDS = 300
"""Not a speed limit: room for a first run to compile, so that only a hang exceeds it."""


def run(*arguments, **options):
    options = {"stdout": subprocess.PIPE, "input": b"", **options}
    command = [*COMMAND, *map(str, arguments)]
    return subprocess.run(command, stderr=subprocess.PIPE, timeout=HUNG_SECONDS, **options)


def start(*arguments, **options):
    pipes = dict.fromkeys(["stdin", "stdout", "stderr"], subprocess.PIPE)
    return subprocess.Popen([*COMMAND, *map(str, arguments)], **{**pipes, **options})


def assert_refused(result, status, cause):
    [line] = result.stderr.decode().splitlines()
    assert line.startswith("vdenoise: error: ")
    assert cause in line
    assert result.returncode == status


def imported_by(*arguments, **options):
    """The top-level packages that a command loads."""
    command = [sys.executable, "-X", "importtime", *COMMAND[1:], *map(str, arguments)]
    report = subprocess.run(command, capture_output=True, check=True, **options).stderr.decode()
    return {line.split("|")[-1].strip().split(".")[0] for line in report.splitlines()}
