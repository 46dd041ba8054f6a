import json
import os
import subprocess
import sys
import sysconfig
from pathlib import Path

import pytest

from tests.released import probes
from tests.released.stored_jobs import FOLDER, JOBS, stored_frames
from tests.videos import ROOT, file_psnr, read_frames
from tools.release import check_wheel, record_release


def test_the_wheel_check_scores_with_the_installed_command(pair, tmp_path, monkeypatch):
    """The whole check needs a package index, and is a step of its own in CI."""
    monkeypatch.setattr(check_wheel, "FRAMES", 16)
    command = Path(sysconfig.get_path("scripts"), "vdenoise")
    found = check_wheel.compare(command, "noisy.mp4", tmp_path)
    assert found == pytest.approx(file_psnr(*pair), abs=0.05)


def test_the_wheel_check_fails_on_a_warning():
    with pytest.raises(check_wheel.CheckError, match="UserWarning: old"):
        check_wheel.call(sys.executable, "-c", "import warnings; warnings.warn('old')")


def test_a_job_is_recorded_unfinished_beside_the_facts(tmp_path, monkeypatch):
    monkeypatch.setattr(probes, "PROBES", [probes.names])
    monkeypatch.setattr(record_release.shutil, "copy", lambda report, folder: None)
    record_release.main(["facts", "method", f"--output={tmp_path}"])
    assert "denoise_file" in json.loads((tmp_path / "facts.json").read_text())["names"]
    job = tmp_path / FOLDER.name / "method"
    kept = json.loads((job / "kept.json").read_text())
    assert [*map(int, kept)] == stored_frames(job)
    assert 0 < len(kept) < len(read_frames(job / "noisy.mp4")) == JOBS["method"].frames


def test_the_recorder_imports_the_installed_release_and_not_the_checkout(tmp_path):
    (tmp_path / "vdenoise.py").write_text("raise SystemExit('the release')")
    command = [sys.executable, "-m", "tools.release.record_release", "--help"]
    environment = {**os.environ, "PYTHONPATH": str(tmp_path)}
    result = subprocess.run(command, cwd=ROOT, env=environment, capture_output=True, text=True)
    assert result.stderr.strip() == "the release"
