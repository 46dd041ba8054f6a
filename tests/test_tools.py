import re
import subprocess
import sys

import pytest

from tests.videos import CLEAN_SAMPLE, NOISY_SAMPLE, ROOT, file_psnr


def test_the_demo_prints_the_true_gain(tmp_path):
    output = tmp_path / "denoised.mp4"
    printed = subprocess.check_output(
        [sys.executable, "-m", "tools.samples.demo", output], text=True, cwd=ROOT
    )
    gain = float(re.search(r"(\S+) dB gained", printed)[1])
    expected = file_psnr(CLEAN_SAMPLE, output) - file_psnr(CLEAN_SAMPLE, NOISY_SAMPLE)
    assert gain == pytest.approx(expected, abs=0.01)
    assert gain > 5


def test_the_samples_are_under_2_mb():
    assert sum(path.stat().st_size for path in (ROOT / "samples").iterdir()) < 2_000_000
