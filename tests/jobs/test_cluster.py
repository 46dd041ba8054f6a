"""`--scheduler`: a real Dask scheduler and real worker processes."""

import socket
import sys

import pytest
from distributed import Client

from tests.cli.running import HUNG_SECONDS, assert_refused, run, start
from tests.jobs.clips import (
    UNTOUCHED,
    assert_same_frames,
    denoise,
    frames_kept,
    segments,
    wait_until,
)
from tests.jobs.cluster import running_cluster
from vdenoise import ClusterError, InputError, UsageError
from vdenoise.jobs.store.folder import folder_for


@pytest.fixture
def cluster(tmp_path_factory):
    with running_cluster(tmp_path_factory.mktemp("cluster")) as running:
        yield running


def test_a_worker_killed_in_mid_segment_loses_nothing(film, side_by_side, cluster, tmp_path):
    output = tmp_path / "out.mp4"
    [first] = cluster.add_workers()
    command = ["denoise", film, output, "--preset", "live", "--scheduler", cluster.address]
    with start(*command, "--quiet") as process:
        wait_until(lambda: segments(output) and any(folder_for(output).glob("*.segment.*")))
        first.kill()
        first.wait()
        assert len(segments(output)) < 8
        cluster.add_workers(2)
        assert process.communicate(timeout=HUNG_SECONDS)[1] == b""
    assert process.returncode == 0
    assert_same_frames(side_by_side, output)
    assert list(tmp_path.iterdir()) == [output]


def test_a_lost_scheduler_leaves_a_job_to_resume(film, side_by_side, cluster, tmp_path):
    output = tmp_path / "out.mp4"
    cluster.add_workers()
    command = ["denoise", film, output, "--preset", "live", "--scheduler", cluster.address]
    with start(*command, "--quiet") as process:
        wait_until(lambda: segments(output))
        cluster.scheduler.kill()
        said = process.communicate(timeout=HUNG_SECONDS)[1].decode()
    assert (
        said
        == f"vdenoise: error: the scheduler at {cluster.address} has gone; run again to resume\n"
    )
    kept = frames_kept(output)
    assert denoise(film, output, "live", jobs=2).resumed >= kept > 0
    assert_same_frames(side_by_side, output)


def test_a_worker_with_another_version_is_named(film, cluster, tmp_path):
    """A module of the same name stands in for an old installation."""
    (site := tmp_path / "site").mkdir()
    (site / "vdenoise.py").write_text("__version__ = '0.0.1'")
    cluster.add_workers(PYTHONPATH=str(site), PYTHONSAFEPATH="1")
    result = run("denoise", film, tmp_path / "out.mp4", "--scheduler", cluster.address, "--quiet")
    assert_refused(result, 1, "has vdenoise 0.0.1, but this is version")
    assert b"the worker tcp://127.0.0.1:" in result.stderr
    assert list(tmp_path.iterdir()) == [site]


def test_a_worker_that_cannot_see_the_file(film, scheduler, tmp_path):
    """Under /proc/self, each process sees files of its own."""
    with pytest.MonkeyPatch.context() as patch:
        patch.chdir(film.parent)
        with pytest.raises(InputError, match=r"a worker on .*cannot see .*film.mp4.*same path"):
            denoise("/proc/self/cwd/film.mp4", tmp_path / "out.mp4", scheduler=scheduler)
    assert not any(tmp_path.iterdir())


def test_one_count_of_progress_covers_all_workers(film, scheduler, tmp_path):
    told = []
    options = {"scheduler": scheduler, "on_progress": lambda *counts: told.append(counts)}
    denoise(film, tmp_path / "out.mkv", jobs=2, **options, **UNTOUCHED)
    assert told == sorted(set(told))
    assert (told[0], told[-1]) == ((0, 400), (400, 400))
    with Client(scheduler, set_as_default=False) as client:
        assert len(client.nthreads()) == 2  # the cluster is left running


def test_no_scheduler(film, tmp_path, monkeypatch):
    monkeypatch.setattr("vdenoise.jobs.workers.cluster.CONNECT_SECONDS", 0.5)
    with socket.socket() as ours:  # bound, and not listening
        ours.bind(("127.0.0.1", 0))
        address = f"127.0.0.1:{ours.getsockname()[1]}"
        with pytest.raises(ClusterError, match=f"no Dask scheduler answers at {address}"):
            denoise(film, tmp_path / "out.mp4", scheduler=address)
    assert not any(tmp_path.iterdir())


def test_no_dask(film, tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    with pytest.raises(UsageError, match=r"pip install .*\[cluster\]"):
        denoise(film, tmp_path / "out.mp4", scheduler="unused://")
    assert denoise(film, tmp_path / "out.mp4", **UNTOUCHED).frames == 400
