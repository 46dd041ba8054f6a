import os
import shutil
from contextlib import ExitStack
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

pytest.register_assert_rewrite("tests.videos", "tests.cli.running", "tests.live.runs")
pytest.register_assert_rewrite("tests.jobs.clips")

POSIX_ONLY = "cluster denoise destination files heap install interface live manners outputs"
POSIX_ONLY += " restream service resuming sources tags virtual y4m"
"""The test modules that send POSIX signals, or need its devices, links, modes or allocator."""

collect_ignore_glob = [f"*test_{name}.py" for name in POSIX_ONLY.split() if os.name == "nt"]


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


@pytest.fixture(scope="session")
def compiled():
    """The live kernels are in the cache, so that no run of the test says that it is compiling."""
    from vdenoise.engine import Engine
    from vdenoise.live.warmup import load_kernels
    from vdenoise.settings import Settings

    load_kernels(Engine(Settings("live", threads=1)))


@pytest.fixture
def serve(compiled):
    """Starts a camera on 127.0.0.1: `serve("rtsp")` or `serve("mjpeg")`, with its arguments."""
    from tools.cameras import CAMERAS, film, has_gstreamer

    with ExitStack() as cameras:

        def start(kind, pictures=None, **options):
            if kind == "rtsp" and not has_gstreamer():
                missing("GStreamer's RTSP server is not installed for the system's Python")
            return cameras.enter_context(CAMERAS[kind](pictures or film((128, 72)), **options))

        yield start


@pytest.fixture
def receive():
    """Starts MediaMTX on 127.0.0.1: `receive()`, or with a login as `user:password`."""
    from tools.cameras import Receiver, has_mediamtx

    if not has_mediamtx():
        missing("mediamtx, the server that receives restreams, is not installed")
    with ExitStack() as receivers:
        yield lambda login=None: receivers.enter_context(Receiver(login))
