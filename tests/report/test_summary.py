import math

import numpy as np
import pytest

from tests.report.clips import compare, pan
from vdenoise.report.writers.wording import describe


def shifted(errors):
    """A clip, and a copy whose frames are off by exactly these amounts."""
    clean = pan(len(errors))
    return clean, clean + np.reshape(errors, (-1, 1, 1, 1))


def test_the_summary_of_known_errors(tmp_path):
    errors = np.array([2, 1, 9, 3, 3, 12, 4, 5, 1, 6])
    psnrs = 20 * np.log10(255 / errors)
    report = compare(tmp_path, *shifted(errors))
    assert report.columns["psnr"] == pytest.approx(psnrs)
    assert [(row["frame"], row["time"]) for row in report.frames] == [
        (i, i / 25) for i in range(10)
    ]
    summary = report.summary
    assert summary["psnr"] == pytest.approx(psnrs.mean())
    assert summary["psnr_of_mean_error"] == pytest.approx(10 * np.log10(255**2 / 32.6))
    assert summary["psnr_p5"] == pytest.approx(np.percentile(psnrs, 5))
    assert [row["frame"] for row in summary["worst_frames"]] == [5, 2, 9, 7, 6]
    assert summary["warnings"] == []


def test_identical_frames_leave_the_summary_meaningful(tmp_path):
    report = compare(tmp_path, *shifted([0, 5, 0, 0]))
    summary, flawed = report.summary, 20 * math.log10(255 / 5)
    assert (report.frames[0]["psnr"], report.frames[0]["ssim"]) == (math.inf, 1)
    assert summary["psnr"] == summary["psnr_p5"] == pytest.approx(flawed)
    assert summary["psnr_of_mean_error"] == pytest.approx(flawed + 10 * math.log10(4))
    assert [row["frame"] for row in summary["worst_frames"]] == [1]
    assert dict(describe(summary))["Identical"] == "3 frames, left out of the mean"


def test_identical_videos(tmp_path):
    summary = compare(tmp_path, *shifted([0, 0])).summary
    assert summary["psnr"] == summary["psnr_p5"] == summary["psnr_of_mean_error"] == math.inf
    assert dict(describe(summary))["Mean PSNR"].startswith("infinite")
    assert (summary["identical_frames"], summary["worst_frames"]) == (2, [])


def test_cuts_are_found_and_motion_is_not_one(tmp_path):
    clip = np.concatenate([pan(6, speed=3), pan(5, "coins"), pan(4)])
    assert compare(tmp_path, clip, clip).summary["scene_cuts"] == [6, 11]
