import pytest

from tests.jobs.clips import denoise, long_clip


@pytest.fixture(scope="session")
def film(needs_ffmpeg, tmp_path_factory):
    """80 s of grey H.264, with B-frames and open GOPs, in eight segments of 50 frames."""
    path = tmp_path_factory.mktemp("film") / "film.mp4"
    return long_clip(path, "-x264-params", "open-gop=1:keyint=40", "-pix_fmt", "gray", frames=400)


@pytest.fixture(scope="session")
def undisturbed(film):
    """What `live` makes of the film."""
    denoise(film, film.with_name("undisturbed.mp4"), "live")
    return film.with_name("undisturbed.mp4")


@pytest.fixture(scope="session")
def side_by_side(film):
    """The same from workers, whose segments each have a preroll."""
    denoise(film, film.with_name("side_by_side.mp4"), "live", jobs=2)
    return film.with_name("side_by_side.mp4")


@pytest.fixture(scope="session")
def scheduler(tmp_path_factory):
    """The address of a cluster of two workers that no test harms."""
    from tests.jobs.cluster import running_cluster

    with running_cluster(tmp_path_factory.mktemp("cluster")) as cluster:
        cluster.add_workers(2)
        yield cluster.address
