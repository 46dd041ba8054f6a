"""Each measurement on a tiny input. Where it prints a time, only the rest is checked."""

import os
import re
import sys

import numpy as np
import pytest
import tifffile
from PIL import Image

from tests.videos import CLEAN_SAMPLE, read_frames
from tools.clips import add_noise, read_clip, split, write_clip
from tools.measure import (
    benchmark,
    compare_methods,
    join_quality,
    live_delay,
    paper_tables,
    segment_cost,
    time_reports,
)
from vdenoise.methods.settings import METHODS


@pytest.fixture
def data(tmp_path):
    """The layout of the test material, with every image 32 pixels square."""
    clip = read_clip(CLEAN_SAMPLE, 3, (32, 32))
    grey = split(clip[0])[0]
    for folder in "images", "clips", "real/fmd":
        (tmp_path / folder).mkdir(parents=True)
    for name in {*paper_tables.INTERSCALE, *(case[1] for case in paper_tables.OTHERS)}:
        image = Image.fromarray(grey).convert("RGB" if name.endswith("rgb") else "L")
        image.save(tmp_path / f"images/{name}.png")
    for name in "foreman", "coastguard", "akiyo":
        write_clip(tmp_path / f"clips/{name}.mkv", clip)
    tifffile.imwrite(tmp_path / "real/fmd/cell_clean.tif", grey)
    tifffile.imwrite(tmp_path / "real/fmd/cell_noisy.tif", add_noise(grey, 20, 0))
    for name in "two_photon.tif", "calcium_imaging.tif":
        tifffile.imwrite(tmp_path / "real" / name, add_noise(np.array([grey] * 20), 10, 0))
    return tmp_path


NOISY_AT_20 = 22.1  # dB, with white noise of that deviation


def test_paper_tables_set_our_figures_beside_the_published(data, rows):
    paper_tables.main([str(data), "--draws=1"])
    table = rows()
    ours, published = np.array([cell.strip(")").split(" (") for cell in table[1][1:]], float).T
    assert tuple(published) == paper_tables.INTERSCALE[table[1][0]]
    assert list(ours) == sorted(ours, reverse=True)
    assert ours[paper_tables.SIGMAS.index(20)] > NOISY_AT_20
    name, bits, *_ = table[-1]
    assert name == "goldhill512"
    assert 0 < float(bits) < 8


def test_compare_methods_scores_every_method(data, rows, monkeypatch):
    for name in "SPEED_ROUNDS", "METHOD_ROUNDS":
        monkeypatch.setattr(compare_methods, name, 1)
    compare_methods.main([str(data)])
    table = {name: cells for name, *cells in rows()}
    assert {*METHODS, "default", "given", "estimated", "calcium_imaging.tif"} < set(table)
    for score in table["interscale"][0], table["default"][0], *table["akiyo"]:
        assert float(score) > NOISY_AT_20


@pytest.fixture
def tiny_benchmark(monkeypatch):
    if sys.platform != "linux":
        pytest.skip("the benchmark reads Linux's count of memory")
    for name in "HD", "UHD", "SMALL", "TINY":
        monkeypatch.setattr(benchmark, name, (64, 48))


def test_the_benchmark_runs_the_command_and_the_engines(tiny_benchmark, capsys, monkeypatch):
    monkeypatch.setattr(benchmark, "machine_limits", lambda: (1e9, 1e9))  # it copies gigabytes
    status = benchmark.main(["cores", "stages"])
    printed = capsys.readouterr().out
    assert status == ("MISSED" in printed)
    assert re.findall(r"^(\w+), .* on two cores", printed, re.M) == ["live", "balanced"]
    assert re.findall(r"^(\w+) .*warp .* of the peak", printed, re.M) == [
        "live",
        "balanced",
        "best",
    ]


def test_the_benchmark_fails_if_memory_grows_with_length(tiny_benchmark, capsys, monkeypatch):
    def a_second_and_a_megabyte_a_frame(command, clip=None, *_):
        return np.full(2, len(read_frames(clip)) if clip else 0)

    monkeypatch.setattr(benchmark, "run", a_second_and_a_megabyte_a_frame)
    monkeypatch.setattr(benchmark, "LENGTHS", (1, 10))
    assert benchmark.main(["length", "memory", "start"]) == 1
    assert {
        "ten times the length, no options, time: 10.00 (at most 11)",
        "ten times the length, no options, 100 MB over 10: 10.00 (at most 1.15) MISSED",
        "MP4 to MP4 at 48p, MB: 50.00 (at most 1000)",
        "two small frames, seconds: 2.00 (at most 1.5) MISSED",
    } < set(capsys.readouterr().out.splitlines())


def test_join_quality_counts_every_frame(rows):
    noise = "Camera, then CRF 23"
    options = ["--size=64x48", "--frames=48", "--presets=live", f"--noises={noise}"]
    assert join_quality.main([str(CLEAN_SAMPLE), *options]) == 0
    assert [row[:3] for row in rows()[1:]] == [[noise, "48", "0"]]


def test_segment_cost_works_on_one_stretch(capsys):
    segment_cost.main(["--size=64x48", "--preset=live"])
    assert [line.split(":")[0] for line in capsys.readouterr().out.splitlines()] == [
        "input",
        "reading the index",
        "planning by decoding",
        "a worker, on 250 frames of live",
        "checking and joining",
        "output",
    ]


def test_time_reports_sets_each_run_against_its_base(pair, capsys):
    time_reports.main([*map(str, pair), "--rounds=1", "--threads=1"])
    found = re.findall(r"^(\w+) .* x (\w+)", capsys.readouterr().out, re.M)
    assert dict(found) == time_reports.RATIOS


def test_live_delay_records_its_camera(compiled, rows, monkeypatch):
    monkeypatch.delattr(os, "sched_setaffinity", raising=False)  # it would outlast the test
    live_delay.main(["180p", "--camera=mjpeg", "--seconds=2"])
    figures = dict(zip(*rows(), strict=True))
    assert figures["Source"] == "180p30 MJPEG"
    assert float(figures["Recording"].removesuffix(" Mbit/s")) > 0
