"""Reports made while denoising, and what making one holds on to."""

import tracemalloc

import numpy as np
import pytest

import vdenoise
from tests.report.clips import denoise, noisy, pan, save
from vdenoise import InputError, UsageError


@pytest.mark.parametrize("preset", ["live", "balanced"])
def test_one_pass_equals_comparing_afterwards_and_changes_no_sample(tmp_path, preset):
    clean = np.concatenate([pan(11), pan(9, "coins")])
    report = denoise(tmp_path, noisy(clean), clean, preset=preset, reports=tmp_path / "r.html")
    after, before = (
        vdenoise.compare(tmp_path / "clean.y4m", tmp_path / name) for name in ("out.y4m", "in.y4m")
    )
    for field, values in after.columns.items():
        assert report.columns[field].tolist() == values.tolist()
    assert report.columns["input_psnr"].tolist() == before.columns["psnr"].tolist()
    assert report.summary["scene_cuts"] == [11]
    plain = vdenoise.denoise_file(tmp_path / "in.y4m", tmp_path / "plain.y4m", preset)
    assert plain.report is None
    assert (tmp_path / "plain.y4m").read_bytes() == (tmp_path / "out.y4m").read_bytes()


def test_without_a_reference_each_frame_has_its_noise_level(tmp_path):
    clean = pan(16, "coins", size=(96, 128))
    sigmas = np.repeat([4, 12], 8)
    report = denoise(tmp_path, noisy(clean, sigmas[:, None, None, None]))
    assert "psnr" not in report.columns
    assert report.columns["sigma"][[6, 14]] == pytest.approx([4, 12], rel=0.1)
    assert report.summary["worst_frames"][0]["frame"] >= 8


def test_a_reference_out_of_sync_costs_the_scores_but_not_the_video(tmp_path):
    clean = pan(20)
    report = denoise(tmp_path, noisy(clean[3:]), clean, reports=tmp_path / "r.html")
    assert "offset of 3 frames" in report.summary["warnings"][0]
    assert not {"psnr", "ssim", "input_psnr"} & report.columns.keys()
    assert len(report.frames) == 17
    summary = denoise(tmp_path, noisy(clean[3:]), clean, offset=3, overwrite=True).summary
    assert summary["input_psnr"] == pytest.approx(20 * np.log10(25.5), abs=0.2)


def test_a_reference_of_another_size_is_refused_at_once(tmp_path):
    with pytest.raises(InputError, match="differ in size"):
        denoise(tmp_path, pan(2), pan(2, size=(20, 20)), on_progress=pytest.fail)
    assert not (tmp_path / "out.y4m").exists()


def test_an_offset_needs_a_reference(tmp_path):
    with pytest.raises(UsageError, match="needs a reference"):
        denoise(tmp_path, pan(2), offset=1)


def test_a_longer_video_adds_only_its_numbers_to_memory(tmp_path):
    def peak(frames):
        clip = save(tmp_path / "clip.y4m", pan(50)[np.arange(frames) % 50])
        tracemalloc.start()
        vdenoise.compare(clip, clip, reports=tmp_path / "r.html", overwrite=True)
        size = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return size

    peak(2)  # imports and compiles
    frame_bytes = pan(1).size
    assert peak(900) - peak(300) < 600 * frame_bytes / 20
