"""One report covers the whole job."""

import csv
import json
import re
from functools import partial

import numpy as np
import pytest

from tests.jobs.clips import in_segments, lumas, single_pass, stop_at, write_gray
from tests.scenes import noisy, pan, psnr
from vdenoise.media.y4m.source import Y4mSource

SUFFIXES = (".csv", ".json", ".html", ".png")


@pytest.fixture(scope="module")
def clean():
    return np.rint([*pan(count=37, shape=(72, 96)), *pan("coffee", 83, shape=(72, 96))]).astype(
        "u1"
    )


@pytest.mark.parametrize("where", ["resumed", "cluster"])
def test_the_report_is_that_of_the_frames_written(clean, scheduler, tmp_path, where):
    source = write_gray(tmp_path / "in.y4m", noisy(clean[3:]))
    options = {"reference": write_gray(tmp_path / "clean.y4m", clean), "offset": 3}
    expected = single_pass(source, tmp_path / "whole.y4m", **options).report
    output = tmp_path / "out.y4m"
    options["reports"] = reports = [tmp_path / f"report{suffix}" for suffix in SUFFIXES]
    if where == "resumed":
        stop_at(60, source, output, run=lambda *a, **k: in_segments(2, *a, **k), **options)
    else:
        options["scheduler"] = scheduler
    summary = in_segments(2, source, output, **options)

    found = summary.report.columns
    assert summary.resumed == (50 if where == "resumed" else 0)
    assert list(found) == list(expected.columns)
    for name in ("frame", "time", "scene_cut", "input_psnr"):
        assert np.array_equal(found[name], expected.columns[name])
    assert found["psnr"] == pytest.approx(psnr(clean[3:], lumas(output)))
    # The estimate rests on random probes, most of all for the last frame, which has no look-ahead.
    estimate = found["estimated_psnr"]
    assert estimate[:-1] == pytest.approx(expected.columns["estimated_psnr"][:-1], abs=0.5)
    assert (expected.columns["estimated_psnr_low"] < estimate).all()
    assert (estimate < expected.columns["estimated_psnr_high"]).all()
    assert summary.sigma["y"] == pytest.approx(found["sigma"].mean())
    assert json.loads(reports[1].read_text())["summary"]["scene_cuts"] == [34]
    assert len(list(csv.DictReader(reports[0].read_text().splitlines()))) == 117
    stills = re.findall(r"(Worst|Typical): frame (\d+)", reports[2].read_text())
    assert ("Worst", str(found["psnr"].argmin())) in stills
    assert len(set(stills)) == 4
    assert reports[3].read_bytes().startswith(b"\x89PNG")


def test_a_long_video_with_a_reference_needs_no_index(clean, scheduler, tmp_path, monkeypatch):
    monkeypatch.setattr("vdenoise.jobs.plan.planning.LONGEST", 60)
    monkeypatch.setattr("vdenoise.jobs.plan.planning.FEWEST", 2)
    source, reference = write_gray(tmp_path / "in.y4m", noisy(clean)), tmp_path / "clean.y4m"
    run = partial(in_segments, 2, source, scheduler=scheduler)
    run(tmp_path / "plain.y4m", "live")
    monkeypatch.setattr(Y4mSource, "read_index", None)
    run(tmp_path / "scored.y4m", "live", reference=write_gray(reference, clean))
    assert np.array_equal(lumas(tmp_path / "scored.y4m"), lumas(tmp_path / "plain.y4m"))


def test_a_reference_that_falls_out_of_step_is_told_of(clean, scheduler, tmp_path):
    source = write_gray(tmp_path / "in.y4m", noisy(clean))
    options = {"reference": write_gray(tmp_path / "clean.y4m", np.delete(clean, [70, 71], 0))}
    expected = single_pass(source, tmp_path / "whole.y4m", "live", **options)
    found = in_segments(2, source, tmp_path / "out.y4m", "live", scheduler=scheduler, **options)
    assert "falls out of step" in expected.warnings[0]
    assert found.warnings == expected.warnings
    unscored = [np.isnan(each.report.columns["psnr"]) for each in (found, expected)]
    assert np.array_equal(*unscored)
