import warnings

import numpy as np
import pytest

from tests.filters.footage import with_notes
from tests.scenes import noisy, pan, psnr, through_h264
from vdenoise import VdenoiseWarning, denoise
from vdenoise.filters.outcome import SURROUND

CLEAN = pan(count=4, shape=(96, 192))
ROWS, COLUMNS = np.indices(CLEAN.shape[1:])
SHAPES = {
    "fisheye": np.hypot(ROWS - 48, COLUMNS - 96) < 44,
    "two fisheyes": np.hypot(ROWS - 48, COLUMNS % 96 - 48) < 46,
    "a masked corner": ROWS + COLUMNS > 80,
}


@pytest.mark.parametrize(
    ("shape", "level"),
    [("fisheye", 16), ("fisheye", 255), ("two fisheyes", 0), ("a masked corner", 16)],
)
def test_a_surround_stays_flat_and_its_picture_is_denoised(shape, level):
    inside = SHAPES[shape]
    clip = np.where(inside, noisy(CLEAN), level)
    found, notes = with_notes(clip)
    assert notes == {SURROUND}
    assert (found[:, ~inside] == level).all()
    assert psnr(CLEAN[:, inside], found[:, inside]) > psnr(CLEAN[:, inside], clip[:, inside]) + 4


def test_a_codec_s_ringing_does_not_hide_a_surround(tmp_path):
    inside = SHAPES["fisheye"]
    clip = through_h264(np.where(inside, noisy(CLEAN), 16), 12, tmp_path / "coded.mkv")
    before, after = (np.abs(each - 16.0)[:, ~inside] for each in (clip, with_notes(clip)[0]))
    assert np.quantile(after - before, 0.999) <= 8


def test_crushed_blacks_are_no_surround():
    fading = CLEAN * np.clip(1.2 - np.hypot(ROWS - 48, COLUMNS - 96) / 60, 0, 1) - 30
    assert with_notes(noisy(fading, 5))[1] == set()


def counts(mean):
    return np.random.default_rng(0).poisson(CLEAN * mean / CLEAN.mean())


@pytest.mark.parametrize(("dtype", "offset"), [("u1", 0), ("u2", 100), ("i2", 0), ("i4", 0)])
def test_rounding_that_takes_the_light_away_is_warned_of(dtype, offset):
    with pytest.warns(VdenoiseWarning, match="rounding.*floats") as caught:
        denoise(counts(0.2).astype(dtype) + offset)
    assert len(caught) == 1


@pytest.mark.parametrize(("dtype", "mean"), [("f4", 0.2), ("u1", 5)])
def test_floats_and_larger_counts_keep_their_light(dtype, mean):
    with warnings.catch_warnings(action="error"):
        found = denoise(counts(mean).astype(dtype))
    assert found.mean() == pytest.approx(mean, rel=0.03)
