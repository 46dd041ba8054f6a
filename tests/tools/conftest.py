import pytest

from tools.clips import add_noise, read_clip, write_clip
from tools.command import CLEAN_SAMPLE


@pytest.fixture
def pair(tmp_path):
    """clean.mp4 and noisy.mp4: 16 lossless frames of 64x48, and the same with white noise."""
    clean = read_clip(CLEAN_SAMPLE, 16, (64, 48))
    noisy = [add_noise(picture, 20, seed) for seed, picture in enumerate(clean)]
    clips = {"clean.mp4": clean, "noisy.mp4": noisy}
    return [write_clip(tmp_path / name, clip, qp=0) for name, clip in clips.items()]


@pytest.fixture
def rows(capsys):
    """Gives the rows of the Markdown tables printed so far, as lists of cells."""

    def read():
        lines = [line for line in capsys.readouterr().out.splitlines() if line.startswith("| ")]
        return [[cell.strip(" `") for cell in line.split("|")[1:-1]] for line in lines]

    return read
