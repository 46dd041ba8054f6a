import os
import shutil
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    suppress_health_check=[HealthCheck.too_slow],
)
settings.load_profile("seeded")

pytest.register_assert_rewrite("tests.videos", "tests.cli.running")


def missing(reason):
    """Skip, except where everything was meant to be installed."""
    if os.environ.get("VDENOISE_TEST_NO_SKIPS"):
        pytest.fail(reason)
    pytest.skip(reason)


@pytest.fixture(scope="session")
def needs_ffmpeg():
    if not (shutil.which("ffmpeg") and shutil.which("ffprobe")):
        missing("ffmpeg and ffprobe, which make inputs and judge outputs, are not installed")


@pytest.fixture(scope="session")
def needs_git():
    if not shutil.which("git"):
        missing("git is not installed")


@pytest.fixture(scope="session")
def test_data():
    """The folder of public test material."""
    folder = os.environ.get("VDENOISE_TEST_DATA")
    if not folder or not Path(folder).is_dir():
        missing("VDENOISE_TEST_DATA does not name the folder of test material")
    return Path(folder).resolve()
