"""A job that the release began is finished, with the segments that it had made."""

import json
import re
import shutil
from contextlib import chdir
from functools import cache
from io import BytesIO
from zipfile import ZipFile

import av
import numpy as np
import pytest

import vdenoise
from tests.released.stored_jobs import FOLDER, JOBS, checksums, stored_frames


def finish(name, folder):
    """In a copy, which is also another place than the job was begun in."""
    job, warnings = JOBS[name], []
    with chdir(shutil.copytree(FOLDER / name, folder, dirs_exist_ok=True)):
        summary = vdenoise.denoise_file(
            "noisy.mp4", job.output, on_warning=warnings.append, **job.options
        )
    assert summary.resumed == len(stored_frames(FOLDER / name)), warnings
    assert summary.frames == job.frames
    return summary


@pytest.fixture(scope="module")
def finished(tmp_path_factory):
    """Gives a job's folder and summary."""

    @cache
    def of(name):
        folder = tmp_path_factory.mktemp(name)
        return folder, finish(name, folder)

    return of


@pytest.mark.parametrize("name", JOBS)
def test_the_frames_of_finished_segments_are_kept(name, finished):
    folder, _ = finished(name)
    kept = json.loads((folder / "kept.json").read_text())
    found = checksums(folder / JOBS[name].output)
    assert len(found) == JOBS[name].frames
    assert {number: found[int(number)] for number in kept} == kept
    assert not list(folder.glob("*.vdenoise-job"))


@pytest.mark.parametrize("name", JOBS)
def test_a_job_goes_on_in_the_encoding_that_it_began_with(name, finished):
    job = JOBS[name]
    output = finished(name)[0] / job.output
    with av.open(str(output)) as file:
        frames = list(file.decode(video=0))
        assert file.streams.video[0].codec_context.name == job.codec
    assert {frame.format.name for frame in frames} == {job.pix_fmt}
    times = [number / job.rate for number in range(job.frames)]
    assert [frame.time for frame in frames] == pytest.approx(times, abs=0.001)
    # x264 and x265 write their options into the stream.
    factors = re.findall(rb" crf=([\d.]+)", output.read_bytes())
    assert set(map(float, factors)) == ({job.crf} if job.crf else set())


@pytest.mark.parametrize("name", ["reports", "workers"])
def test_the_report_has_the_stored_scores_and_the_new_ones(name, finished):
    columns = finished(name)[1].report.columns
    assert columns["frame"].tolist() == list(range(JOBS[name].frames))
    with (
        ZipFile(next((FOLDER / name).glob("*/000000000.segment"))) as segment,
        np.load(BytesIO(segment.read("scores.npz"))) as stored,
    ):
        for field in json.loads(segment.read("scores.json"))["columns"]:
            np.testing.assert_array_equal(
                columns[field][: len(stored[field])], stored[field], field
            )


def test_the_reports_that_a_job_began_are_written(finished):
    folder, _ = finished("reports")
    rows = json.loads((folder / "report.json").read_text())["frames"]
    assert [row["frame"] for row in rows] == list(range(JOBS["reports"].frames))
    assert "data:image/" in (folder / "report.html").read_text(encoding="utf-8")
