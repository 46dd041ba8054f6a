import json

import pytest

from tests.cli.running import assert_refused, imported_by, run
from tests.report.clips import noisy, pan, save


@pytest.fixture
def folder(tmp_path):
    save(tmp_path / "clean.y4m", pan())
    save(tmp_path / "late.y4m", pan()[3:] + 5)
    save(tmp_path / "noisy.y4m", noisy(pan()))
    return tmp_path


def test_an_offset_is_named_and_then_applied(folder):
    refused = run("compare", "clean.y4m", "late.y4m", "--report", "r.json", cwd=folder)
    assert_refused(refused, 1, "offset of 3 frames; use --offset 3")
    assert not refused.stdout
    options = ["--offset", 3, "--report", "r.json", "--report", "r.csv"]
    piped = (folder / "late.y4m").read_bytes()
    result = run("compare", "clean.y4m", "-", *options, input=piped, cwd=folder)
    assert (result.returncode, result.stderr) == (0, b"")
    assert b"34.15 dB (y 34.15, u 34.15, v 34.15)" in result.stdout
    assert len(json.loads((folder / "r.json").read_text())["frames"]) == 21
    assert len((folder / "r.csv").read_text().splitlines()) == 22


def test_two_standard_inputs_are_refused():
    assert_refused(run("compare", "-", "-"), 2, "only one")


def test_denoise_sums_up_on_standard_error_and_leaves_the_pipe_clean(folder):
    result = run("denoise", "noisy.y4m", "-", "--reference", "clean.y4m", cwd=folder)
    assert len(result.stdout.split(b"\n", 1)[1]) == 24 * (len("FRAME\n") + pan(1).size)
    for words in (b"dB from denoising", b"Estimated PSNR", b"90% range"):
        assert words in result.stderr


def test_numbers_without_a_reference_load_no_drawing_library(folder):
    loaded = imported_by("denoise", "noisy.y4m", "out.y4m", "--report", "r.csv", cwd=folder)
    assert "estimated_psnr" in (folder / "r.csv").read_text()
    assert not loaded & {"matplotlib", "jinja2", "cv2"}
