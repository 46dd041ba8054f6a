import csv
import json
import math
import os

import cv2
import numpy as np
import pytest

import vdenoise
from tests.report.clips import compare, denoise, noisy, pan, save
from vdenoise import OutputError, UsageError
from vdenoise.report.writers.outputs import SUFFIXES


def strict_json(path):
    return json.loads(path.read_text(), parse_constant=pytest.fail)


def test_csv_and_json_hold_what_python_gets(tmp_path):
    paths = tmp_path / "r.CSV", tmp_path / "r.json"
    report = compare(tmp_path, pan(6), noisy(pan(6)), reports=paths)
    expected = {"version": 1, "summary": report.summary, "frames": report.frames}
    assert strict_json(paths[1]) == expected
    rows = list(csv.DictReader(paths[0].read_text().splitlines()))
    assert ",".join(rows[0]) == "frame,time,scene_cut,psnr,psnr_y,psnr_u,psnr_v,ssim"
    for row, frame in zip(rows, report.frames, strict=True):
        assert np.float64([*row.values()]) == pytest.approx(np.float64([*frame.values()]), abs=1e-6)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("size", [(48, 64), (1, 1)])
@pytest.mark.parametrize("frames", [1, 3])
def test_every_format_takes_identical_frames(tmp_path, frames, size):
    clip = pan(frames, size=size)
    compare(tmp_path, clip, clip, reports=[tmp_path / f"r{suffix}" for suffix in SUFFIXES])
    written = strict_json(tmp_path / "r.json")
    assert written["summary"]["psnr"] is written["frames"][0]["psnr"] is None
    assert written["summary"]["identical_frames"] == frames
    rows = csv.DictReader((tmp_path / "r.csv").read_text().splitlines())
    assert float(next(rows)["psnr"]) == math.inf


@pytest.mark.filterwarnings("error")
def test_no_file_name_reaches_csv_and_none_upsets_the_other_formats(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    name = os.fsdecode("=SUM(1,2) $\\frac$ 夜\n".encode() + b"\xff.y4m")
    save(tmp_path / name, pan(2))
    vdenoise.compare(name, name, reports=[f"r{suffix}" for suffix in SUFFIXES])
    assert "=" not in (tmp_path / "r.csv").read_text()
    assert strict_json(tmp_path / "r.json")["summary"]["files"]["test"] == name


@pytest.mark.parametrize("flawed", [20, 80])
def test_the_plot_dips_where_the_bad_frame_is(tmp_path, flawed):
    clean = pan(100, size=(8, 8), speed=0)
    test = clean + 1
    test[flawed] += 20
    compare(tmp_path, clean, test, reports=tmp_path / "r.png")
    picture = cv2.imread(str(tmp_path / "r.png"))
    top_panel = picture[: len(picture) // 2].astype(int)
    rows, columns = np.nonzero(top_panel[..., 0] - top_panel[..., 2] > 100)
    place = (columns[rows.argmax()] - columns.min()) / np.ptp(columns)
    assert place == pytest.approx(flawed / 99, abs=0.02)


@pytest.mark.parametrize(
    ("names", "error", "cause"),
    [
        (["r.csv", "r.txt"], UsageError, "must end in .csv, .json, .html, .png"),
        (["r.csv", "nowhere/r.csv"], OutputError, "no such file"),
        (["r.csv", "r.csv"], OutputError, "also another report"),
        (["old.csv"], OutputError, "exists; use --overwrite"),
    ],
)
def test_a_bad_name_is_refused_before_any_work(tmp_path, names, error, cause):
    (tmp_path / "old.csv").write_text("old")
    with pytest.raises(error, match=cause):
        denoise(tmp_path, pan(2), reports=[tmp_path / n for n in names], on_progress=pytest.fail)
    assert {path.name for path in tmp_path.iterdir()} == {"in.y4m", "old.csv"}
    assert (tmp_path / "old.csv").read_text() == "old"


@pytest.mark.parametrize("victim", ["in.y4m", "clean.y4m", "out.y4m"])
def test_a_report_never_replaces_a_video(tmp_path, victim):
    (tmp_path / "r.csv").symlink_to(victim)
    with pytest.raises(OutputError, match=r"is also the \w+ video"):
        denoise(tmp_path, pan(2), pan(2), reports=tmp_path / "r.csv", overwrite=True)


def test_a_run_that_fails_makes_no_report_and_replaces_none(tmp_path):
    (old := tmp_path / "old.json").write_text("kept")
    with pytest.raises(vdenoise.InputError, match="differ in size"):
        reports = old, tmp_path / "new.html"
        compare(tmp_path, pan(2), pan(2, size=(8, 8)), reports=reports, overwrite=True)
    assert old.read_text() == "kept"
    assert sorted(path.name for path in tmp_path.iterdir()) == ["clean.y4m", "old.json", "test.y4m"]


def test_the_output_never_replaces_the_reference(tmp_path):
    source, clean = save(tmp_path / "in.y4m", pan(2)), save(tmp_path / "clean.y4m", pan(2))
    with pytest.raises(OutputError, match="is also the clean video"):
        vdenoise.denoise_file(source, clean, reference=clean, overwrite=True)


@pytest.mark.skipif(not os.access("/dev/full", os.W_OK), reason="there is no /dev/full")
def test_a_report_that_cannot_be_written_does_not_cost_the_video(tmp_path):
    (tmp_path / "r.json").symlink_to("/dev/full")
    with pytest.raises(OutputError, match=r"r.json: no space"):
        denoise(tmp_path, pan(2), reports=tmp_path / "r.json")
    assert (tmp_path / "out.y4m").stat().st_size > pan(2).size
