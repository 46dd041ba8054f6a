"""The package runs where there is no checkout. Its dependencies are borrowed, not downloaded."""

import os
import shutil
import subprocess
import sys

import pytest

from tests.videos import NOISY_SAMPLE, ROOT, read_frames


def call(*command, **options):
    return subprocess.run(command, check=True, stdout=subprocess.PIPE, text=True, **options).stdout


@pytest.fixture
def project(tmp_path):
    """What a package is built from, as it is in the working tree."""
    copy = tmp_path / "project"
    shutil.copytree(ROOT / "vdenoise", copy / "vdenoise", ignore=shutil.ignore_patterns("__py*"))
    for name in ("pyproject.toml", "README.md", "LICENSE", ".gitignore"):
        shutil.copy(ROOT / name, copy)
    return copy


def package_files(folder):
    paths = (path for path in folder.rglob("*") if path.is_file() and path.suffix != ".pyc")
    return {path.relative_to(folder): path.read_bytes() for path in paths}


def install_whole(requirement, folder):
    site = folder / "site"
    offline = ["--no-deps", "--no-index", "--no-build-isolation", "--disable-pip-version-check"]
    call(sys.executable, "-m", "pip", "install", *offline, "--target", site, requirement)
    assert package_files(site / "vdenoise") == package_files(folder / "project" / "vdenoise")
    shutil.rmtree(folder / "project")
    return site


def assert_runs(site, folder):
    paths = os.pathsep.join(filter(None, [str(site), os.environ.get("PYTHONPATH")]))
    outside = {"cwd": folder, "env": {**os.environ, "PYTHONPATH": paths}}
    location = call(sys.executable, "-c", "import vdenoise; print(vdenoise.__file__)", **outside)
    assert location.startswith(str(site))
    assert (site / "vdenoise" / "py.typed").exists()
    command = [site / "bin" / "vdenoise", "denoise", NOISY_SAMPLE, "out.mp4", "--preset", "live"]
    call(*command, **outside)
    assert len(read_frames(folder / "out.mp4")) == 48


def test_from_a_wheel(project, tmp_path):
    call(sys.executable, "-m", "build", "--no-isolation", "--outdir", tmp_path, project)
    assert_runs(install_whole(next(tmp_path.glob("*.whl")), tmp_path), tmp_path)


def test_from_a_git_url(needs_git, project, tmp_path):
    git = ["git", "-C", project, "-c", "user.name=test", "-c", "user.email=test@example.invalid"]
    call(*git, "init", "--quiet")
    call(*git, "add", ".")
    call(*git, "commit", "--no-gpg-sign", "--message", "Add the project")
    site = install_whole(f"git+{project.as_uri()}", tmp_path)
    assert (site / "bin" / "vdenoise").exists()
