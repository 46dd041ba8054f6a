"""Segments in turn go on from the engine's own memory, in the same run or in a later one."""

import json
import shutil
from functools import partial
from io import BytesIO
from zipfile import ZipFile

import numpy as np
import pytest

from tests.jobs.clips import in_segments, lumas, segments, single_pass, stop_at, write_gray
from tests.scenes import PRESETS, noisy, pan, psnr
from tests.videos import NOISY_SAMPLE
from vdenoise.jobs.plan import overlap
from vdenoise.jobs.segment import runner
from vdenoise.jobs.store import checkpoints
from vdenoise.jobs.store.folder import folder_for
from vdenoise.jobs.store.packing import pack, unpack

SHAPE = (72, 96)
in_seconds = partial(in_segments, 1)


@pytest.fixture(scope="module")
def clean():
    return pan(count=125, step=(0.1, 0.3), shape=SHAPE)


@pytest.fixture
def source(clean, tmp_path):
    """Five segments of 25 frames."""
    return write_gray(tmp_path / "in.y4m", noisy(clean))


@pytest.fixture
def expected(source, tmp_path):
    single_pass(source, tmp_path / "whole.y4m", "live")
    return lumas(tmp_path / "whole.y4m")


@pytest.fixture
def output(source, tmp_path):
    """Of a job that stopped in its fourth segment."""
    stop_at(85, source, tmp_path / "out.y4m", "live", run=in_seconds)
    return tmp_path / "out.y4m"


def kept(output):
    return sorted(folder_for(output).glob("*.checkpoint"))


@pytest.mark.parametrize("preset", PRESETS)
def test_compressed_colour_and_its_report_are_exact(tmp_path, monkeypatch, preset):
    monkeypatch.setattr(runner, "FEWEST_FRAMES", 1)
    whole, joined = tmp_path / "whole.y4m", tmp_path / "joined.y4m"
    one = single_pass(NOISY_SAMPLE, whole, preset, reports=[tmp_path / "1.json"])
    other = in_segments("7/10", NOISY_SAMPLE, joined, preset, reports=[tmp_path / "2.json"])
    assert joined.read_bytes() == whole.read_bytes()
    for name in ("sigma", "estimated_psnr"):
        assert np.array_equal(one.report.columns[name], other.report.columns[name])


@pytest.mark.parametrize("preset", ["live", "balanced"])
def test_a_join_may_fall_on_any_frame(tmp_path, monkeypatch, preset):
    """So also on a scene's first and second, on a repeat, and where a letterbox goes."""
    monkeypatch.setattr(runner, "FEWEST_FRAMES", 1)
    clip = noisy(np.concatenate([pan(name, 8, shape=SHAPE) for name in ("astronaut", "coffee")]))
    clip[:3, :8] = 16
    source = write_gray(tmp_path / "in.y4m", clip[[0, 1, 2, 3, 4, 5, 5, 5, *range(6, 16)]])
    single_pass(source, tmp_path / "whole.y4m", preset)
    joined = partial(in_segments, "1/25")
    stop_at(9, source, tmp_path / "joined.y4m", preset, run=joined)
    assert joined(source, tmp_path / "joined.y4m", preset).resumed == 8
    assert (tmp_path / "joined.y4m").read_bytes() == (tmp_path / "whole.y4m").read_bytes()


@pytest.mark.parametrize("damaged", [None, 1, 2])
def test_a_resumed_job_gives_a_single_pass_s_frames(source, expected, output, damaged):
    if damaged:
        segments(output)[damaged].write_bytes(b"")
    assert in_seconds(source, output, "live").resumed == (50 if damaged else 75)
    assert np.array_equal(lumas(output), expected)
    assert not folder_for(output).exists()


@pytest.mark.parametrize("harm", ["delete", "truncate", "flip", "swap", "upgrade"])
def test_a_preroll_stands_in_for_a_bad_one(clean, source, expected, output, monkeypatch, harm):
    first, _, last = kept(output)
    data = last.read_bytes()
    if harm == "delete":
        last.unlink()
    elif harm == "truncate":
        last.write_bytes(data[:5000])
    elif harm == "flip":
        last.write_bytes(data[:20_000] + bytes([data[20_000] ^ 1]) + data[20_001:])
    elif harm == "swap":
        shutil.copy(first, last)
    else:
        monkeypatch.setattr("vdenoise.__version__", "99")
        monkeypatch.setattr(overlap, "PREROLL", 44)
    summary = in_seconds(source, output, "live")
    told = "the checkpoint at frame 75 cannot be used, so a preroll takes its place"
    assert summary.resumed == 75
    assert summary.warnings[harm == "upgrade" :] == (() if harm == "delete" else (told,))
    assert 0 < np.abs(psnr(clean, expected) - psnr(clean, lumas(output))).max() < 0.3


def test_workers_finish_what_was_begun_in_turn(clean, source, expected, output, scheduler):
    assert in_seconds(source, output, "live", scheduler=scheduler).resumed == 75
    assert (psnr(clean, expected) - psnr(clean, lumas(output))).max() < 0.3
    assert not folder_for(output).exists()


def test_only_the_latest_are_kept(source, tmp_path, monkeypatch):
    monkeypatch.setattr(checkpoints, "KEPT", 2)
    stop_at(110, source, output := tmp_path / "out.y4m", "live", run=in_seconds)
    assert [path.stem for path in kept(output)] == ["000000075", "000000100"]
    with ZipFile(kept(output)[0]) as archive:
        assert json.loads(archive.read("checkpoint.json"))["identity"]["version"] == 2


def test_other_settings_keep_theirs_apart(source, output):
    stop_at(30, source, output, "live", run=in_seconds, strength=2)
    assert [path.stem for path in kept(output)] == ["000000025", "000000050", "000000075"]
    assert [path.stem for path in folder_for(output).glob("*/*.checkpoint")] == ["000000025"]


def test_only_the_engine_s_classes_are_packed_and_unpacked():
    with pytest.raises(KeyError, match="partial"):
        pack(partial(print), BytesIO())
    with pytest.raises(KeyError, match="Popen"):
        unpack(["Popen", ["dict", {}]], BytesIO())
