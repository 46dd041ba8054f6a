import csv
import json
import os
import tracemalloc
from fractions import Fraction
from pathlib import Path

import pytest

from tests.live.runs import Run
from vdenoise.live.pictures import standard_info
from vdenoise.live.schema import summary_fields
from vdenoise.live.status import LiveStats
from vdenoise.report import live

KINDS = ("csv", "json", "html", "png")


def open_reports(paths, stats):
    reports = live.LiveReports(
        paths, Path(os.devnull).stat(), {}, False, lambda: summary_fields(stats.summary())
    )
    reports.open(standard_info((64, 48), Fraction(25)))
    return reports


def test_every_format_tells_of_the_same_run(serve, tmp_path):
    camera = serve("mjpeg")
    with Run(camera.url, reports=[tmp_path / f"r.{kind}" for kind in KINDS]) as run:
        run.more(10)
    report = json.loads((tmp_path / "r.json").read_text())
    rows, summary = report["frames"], report["summary"]
    assert report["version"] == 1
    assert [row["frame"] for row in rows] == list(range(run.summary.frames))
    assert [row["time"] for row in rows] == run.times
    assert [row["sigma"] for row in rows] == pytest.approx([f.sigma["y"] for f in run.frames])
    assert 0 < min(row["delay"] for row in rows) <= summary["delay"] <= summary["delay_p95"]
    assert summary["delay_max"] == max(row["delay"] for row in rows)
    assert (summary["frames"], summary["dropped"]) == (len(rows), run.summary.dropped)
    assert (summary["reconnects"], summary["files"]) == (0, {"input": camera.url})
    with (tmp_path / "r.csv").open() as file:
        assert [{k: float(v) for k, v in row.items()} for row in csv.DictReader(file)] == rows
    assert f"95% within {1000 * summary['delay_p95']:.0f} ms" in (tmp_path / "r.html").read_text()
    assert (tmp_path / "r.png").read_bytes().startswith(b"\x89PNG")


def test_memory_does_not_grow_in_any_format(tmp_path, monkeypatch):
    monkeypatch.setattr(live, "MOST_DRAWN", 64)
    monkeypatch.setattr("vdenoise.live.status._RECENT_SECONDS", 0)
    stats, paths = LiveStats(print), [tmp_path / f"r.{kind}" for kind in KINDS]
    reports = open_reports(paths, stats)

    def held_after(batches):
        for _ in range(batches):
            for delay in range(1, 201):
                reports.add(stats.add(0, delay / 1000, 5), 0, delay / 1000, 5)
            reports.flush()
        ours = tracemalloc.Filter(True, "*/vdenoise/*"), tracemalloc.Filter(True, __file__)
        return sum(trace.size for trace in tracemalloc.take_snapshot().filter_traces(ours).traces)

    tracemalloc.start()
    try:
        early, late = held_after(10), held_after(50)
    finally:
        tracemalloc.stop()
    assert late - early < 20_000  # two bytes a frame
    assert len(json.loads(paths[1].read_text())["frames"]) == 12_000


def test_a_long_plot_keeps_every_peak_of_delay():
    decimator, peaks = live.PeakDecimator(), {7, 5000, 20_001}
    for frame in range(30_000):
        decimator.add({"frame": frame, "delay": 0.5 if frame in peaks else 0.03})
    assert len(decimator.rows) == 30_000 // 8
    assert {row["frame"] for row in decimator.rows if row["delay"] == 0.5} == peaks


def test_json_stays_whole_when_its_summary_gets_shorter(tmp_path):
    stats, path = LiveStats(lambda text: None), tmp_path / "r.json"
    reports = open_reports([path], stats)
    for text in ["a long warning " * 20] + ["short"] * 101:
        stats.warn(text)
        reports.flush()
        assert json.loads(path.read_text())["summary"]["warnings"][-1] == text
    reports.close()
