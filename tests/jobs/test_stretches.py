"""Workers find their own stretches from the index, and a wrong index is caught and mended."""

from dataclasses import replace
from fractions import Fraction
from functools import partial

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.jobs.clips import (
    UNTOUCHED,
    assert_same_frames,
    frames_kept,
    in_segments,
    long_clip,
    lumas,
    single_pass,
    starts,
    stop_at,
    write_gray,
)
from tests.jobs.test_seeking import KINDS, OPEN_GOP
from tests.scenes import noisy, pan, psnr
from tests.videos import ffmpeg
from vdenoise.jobs import coordinator
from vdenoise.jobs.plan import planning
from vdenoise.jobs.store.folder import folder_for
from vdenoise.jobs.store.segments import Record
from vdenoise.media.pyav.read.index import list_frames
from vdenoise.media.y4m.source import Y4mSource


@pytest.fixture
def readings(monkeypatch):
    """One entry for each time that the command decodes the whole input."""
    found, read = [], coordinator.Coordinator._read
    monkeypatch.setattr(
        coordinator.Coordinator, "_read", lambda *given: found.append(1) or read(*given)
    )
    return found


@pytest.fixture
def on_workers(scheduler, monkeypatch):
    """Three stretches, of several segments each."""
    monkeypatch.setattr(planning, "FEWEST", 3)
    return partial(in_segments, 1, scheduler=scheduler)


@pytest.fixture(scope="module")
def clean():
    return pan(count=240, step=(0.1, 0.3), shape=(72, 96))


@pytest.mark.parametrize("name", [*KINDS, "edit_list.mp4"])
def test_the_command_decodes_only_what_has_no_times(
    needs_ffmpeg, on_workers, readings, tmp_path, name
):
    source = tmp_path / name
    if name in KINDS:
        long_clip(source, *KINDS[name], frames=420, rate=25)
    else:
        whole = long_clip(tmp_path / "whole.mp4", *OPEN_GOP, frames=420, rate=25)
        ffmpeg("-ss", "0.7", "-i", whole, "-t", "15.1", "-c", "copy", source)
    options = {"codec": "ffv1", **UNTOUCHED}
    expected = single_pass(source, tmp_path / "1.mkv", **options)
    assert on_workers(source, tmp_path / "2.mkv", **options).warnings == expected.warnings
    assert_same_frames(tmp_path / "1.mkv", tmp_path / "2.mkv")
    assert len(readings) == (name in ("mpeg2.mpg", "b_frames.avi"))


@pytest.mark.parametrize("lost", [50, 200])
def test_an_index_that_lacks_a_frame(clean, on_workers, readings, tmp_path, monkeypatch, lost):
    """Before a seam, that would shift all later numbers. After the last, only the count is off."""

    def read_index(source):
        index = honest(source)
        return replace(index, count=239, times=index.times[:lost] + index.times[lost + 1 :])

    source, honest = write_gray(tmp_path / "in.y4m", noisy(clean)), Y4mSource.read_index
    on_workers(source, tmp_path / "1.y4m", "live")
    assert not readings
    monkeypatch.setattr(Y4mSource, "read_index", read_index)
    assert on_workers(source, tmp_path / "2.y4m", "live").warnings == ()
    assert len(readings) == 1
    assert (tmp_path / "2.y4m").read_bytes() == (tmp_path / "1.y4m").read_bytes()


@pytest.mark.parametrize("until", [None, 150])
def test_a_letterbox_is_taken_to_stay(on_workers, readings, tmp_path, until):
    clean = pan(count=360, step=(0.1, 0.3), shape=(72, 96))
    clip = noisy(clean)
    clip[:5] = clean[:5] = clip[:until, :8] = clean[:until, :8] = 16
    source = write_gray(tmp_path / "in.y4m", clip)
    single_pass(source, tmp_path / "1.y4m")
    assert on_workers(source, tmp_path / "2.y4m").warnings == ()
    assert len(readings) == bool(until)
    whole, joined = (psnr(clean[5:], lumas(tmp_path / name)[5:]) for name in ("1.y4m", "2.y4m"))
    assert (whole - joined).max() < 0.3


def test_damage_that_only_a_decoder_sees_is_told(needs_ffmpeg, on_workers, tmp_path):
    source = long_clip(tmp_path / "in.mp4", "-g", "30", "-crf", "5", frames=420, rate=25)
    data = bytearray(source.read_bytes())
    data[len(data) // 2 : len(data) // 2 + 5000] = bytes(5000)
    source.write_bytes(data)
    assert list_frames(source).times
    expected = single_pass(source, tmp_path / "1.mkv", **UNTOUCHED)
    assert "damaged" in expected.warnings[0]
    assert on_workers(source, tmp_path / "2.mkv", **UNTOUCHED).warnings == expected.warnings


def test_a_cut_short_y4m_is_told_of(clean, on_workers, tmp_path):
    source = write_gray(tmp_path / "in.y4m", noisy(clean))
    source.write_bytes(source.read_bytes()[:-9])
    [warning] = on_workers(source, tmp_path / "out.y4m", **UNTOUCHED).warnings
    assert "cut short or damaged at frame 239" in warning


def test_a_stretch_is_resumed_from_its_own_checkpoints(clean, on_workers, tmp_path, monkeypatch):
    source, output = write_gray(tmp_path / "in.y4m", noisy(clean)), tmp_path / "out.y4m"
    on_workers(source, tmp_path / "undisturbed.y4m", "live")
    with monkeypatch.context() as patch:  # so that the job keeps all that it made
        patch.setattr(coordinator.Coordinator, "complete", lambda self: 1 / 0)
        with pytest.raises(ZeroDivisionError):
            on_workers(source, output, "live")
    assert starts(output) == [0, 25, 50, 75, 80, 105, 130, 155, 160, 185, 210, 235]
    assert [path.stem for path in folder_for(output).glob("0000000*.checkpoint")] == []
    (folder_for(output) / "000000210.segment").unlink()
    assert on_workers(source, output, "live").resumed == 215
    assert output.read_bytes() == (tmp_path / "undisturbed.y4m").read_bytes()


@pytest.mark.parametrize("workers_go_first", [False, True])
def test_either_way_finishes_the_other_s_job(
    clean, on_workers, readings, tmp_path, workers_go_first
):
    source, output = write_gray(tmp_path / "in.y4m", noisy(clean)), tmp_path / "out.y4m"
    first, second = (partial(in_segments, 1), on_workers)[:: -1 if workers_go_first else 1]
    single_pass(source, tmp_path / "whole.y4m")
    stop_at(110, source, output, run=first)
    kept = frames_kept(output)
    summary = second(source, output)
    assert (summary.warnings, len(readings)) == ((), 1)
    assert summary.resumed >= kept > 0
    assert (psnr(clean, lumas(tmp_path / "whole.y4m")) - psnr(clean, lumas(output))).max() < 0.3


def test_a_seam_inside_a_stored_segment_moves_to_its_start():
    stored = [Record("", *ends) for ends in [(0, 1100), (1814, 2064), (2750, 3000), (3990, 5010)]]
    seams = planning.place_seams(8000, Fraction(250), stored)
    assert seams[:-1] == [0, 1814, 3000, 3990, 6000, 7000]


@given(st.integers(0, 20_000), st.integers(1, 600))
def test_a_stretch_holds_a_whole_segment_and_is_not_too_long(count, segment):
    lengths = np.diff([*planning.place_seams(count, Fraction(segment), [])[:-1], count])
    assert (lengths[:-1] >= segment).all()
    assert min(count, 2) <= lengths[-1]
    assert lengths.max() <= planning.LONGEST + 1
