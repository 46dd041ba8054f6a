from importlib.metadata import version

import pytest

from tests.cli.running import assert_refused, imported_by, run


def test_version():
    assert run("--version").stdout.decode() == f"vdenoise {version('vdenoise')}\n"


@pytest.mark.parametrize("command", [[], ["denoise"], ["compare"]])
def test_help_loads_nothing_slow(command):
    loaded = imported_by(*command, "--help")
    assert "click" in loaded
    assert not loaded & {"numpy", "numba", "av", "cv2", "rich"}


def test_no_command_shows_the_help():
    result = run()
    assert b"Commands:" in result.stderr
    assert result.returncode == 2


@pytest.mark.parametrize(
    ("arguments", "status", "cause"),
    [
        (["denoise", "in.mp4"], 2, "OUT"),
        (["denoise", "in.mp4", "out.mp4", "--preset", "fast"], 2, "'fast'"),
        (["denoise", "in.mp4", "out.mp4", "--strenght", "1"], 2, "--strength"),
        (["denoise", "in.mp4", "out.mp4", "--grain", "2"], 2, "grain must be between 0 and 1"),
        (["denoise", "[red]a\n[/b].mp4", "out.mp4"], 1, "cannot read [red]a\\n[/b].mp4: no such"),
        (["denoise", "--", "-a.mp4", "out.mp4"], 1, "cannot read -a.mp4"),
        (["denoise", "-", "out.mp4"], 1, "standard input is empty"),
        (["denoise", "-", "nowhere/out.mp4"], 1, "cannot write nowhere/out.mp4: no such"),
        (["noise", "."], 1, "is a folder"),
    ],
)
def test_a_refusal_is_one_line_and_leaves_no_file(tmp_path, arguments, status, cause):
    assert_refused(run(*arguments, cwd=tmp_path), status, cause)
    assert not list(tmp_path.iterdir())
