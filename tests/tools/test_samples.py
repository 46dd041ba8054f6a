import re
import subprocess
import sys

import cv2
import pytest

from tests.videos import CLEAN_SAMPLE, NOISY_SAMPLE, ROOT, file_psnr, read_frames
from tools.clips import psnr, read_clip
from tools.samples import before_after, make_samples


def test_the_demo_prints_the_true_gain(tmp_path):
    output = tmp_path / "denoised.mp4"
    command = [sys.executable, "-m", "tools.samples.demo", output]
    printed = subprocess.check_output(command, text=True, cwd=ROOT)
    gain = float(re.search(r"(\S+) dB gained", printed)[1])
    expected = file_psnr(CLEAN_SAMPLE, output) - file_psnr(CLEAN_SAMPLE, NOISY_SAMPLE)
    assert gain == pytest.approx(expected, abs=0.01)
    assert gain > 5


def test_the_samples_are_under_2_mb():
    assert sum(path.stat().st_size for path in (ROOT / "samples").iterdir()) < 2_000_000


def test_new_samples_are_as_noisy_as_the_committed_ones(tmp_path, monkeypatch):
    monkeypatch.setattr(make_samples, "FRAMES_PER_SCENE", 2)
    make_samples.main([str(tmp_path)])
    clean, noisy = (read_clip(tmp_path / name) for name in ("clean.mp4", "noisy.mp4"))
    assert len(clean) == len(noisy) == 4
    first = read_clip(CLEAN_SAMPLE, 1)[0]
    assert psnr(first, clean[0]) > 45
    expected = psnr(first, read_clip(NOISY_SAMPLE, 1)[0])
    assert psnr(first, noisy[0]) == pytest.approx(expected, abs=0.2)


def test_the_picture_has_the_denoised_frame_on_the_right(pair, tmp_path):
    clean, noisy = pair
    before_after.main([str(tmp_path / "both.png"), f"--clean={clean}", f"--noisy={noisy}"])
    both = cv2.imread(str(tmp_path / "both.png"), cv2.IMREAD_GRAYSCALE)
    assert both.shape == (48 + before_after.CAPTION_HEIGHT, 2 * 64 + before_after.GAP)
    truth = (read_frames(clean)[before_after.FRAME].planes[0] - 16.0) * 255 / 219
    assert psnr(truth, both[:48, -64:]) > psnr(truth, both[:48, :64]) + 3
