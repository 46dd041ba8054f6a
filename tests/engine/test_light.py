"""Light that changes is matched between frames, and stays in the output."""

import numpy as np
import pytest

from tests.scenes import denoised, noisy, pan, psnr, run, run_frames
from vdenoise.engine.light import find_light
from vdenoise.frame import Frame, PixelFormat

STEADY = 0.85 * pan(count=10, step=(0.7, 0.4))
TIMES, ROWS = np.ogrid[:10, :144]
STILL = np.zeros((2, 19, 25), np.float32)


def flickering(phase_by_row):
    return STEADY * (1 + 0.08 * np.sin(2.5 * TIMES + phase_by_row * ROWS))[..., None]


@pytest.mark.parametrize("preset", ["live", "balanced"])
@pytest.mark.parametrize("phase_by_row", [0, 0.07])
def test_flicker_and_rolling_bands_cost_little_and_stay(preset, phase_by_row):
    lit = flickering(phase_by_row)
    found = denoised(noisy(lit, 5), preset)
    assert psnr(lit, found).mean() > psnr(STEADY, denoised(noisy(STEADY, 5), preset)).mean() - 0.7
    assert (found - lit).mean(2).std() < 0.4  # the light itself swings by 6


def test_a_fade_is_as_good_as_if_it_came_afterwards():
    def faded(clip):
        return 16 + (clip - 16.0) * np.linspace(1, 0.2, 10)[:, None, None]

    clip = noisy(STEADY)
    afterwards = psnr(faded(STEADY), np.rint(faded(denoised(clip, "balanced"))))
    found = psnr(faded(STEADY), denoised(noisy(faded(clip), 0), "balanced"))
    assert found.mean() > afterwards.mean() - 0.7


def test_colour_follows_the_light():
    def score(gains):
        colours = [40 + 0.3 * (pan(n, 10, (0.35, 0.2), (72, 96)) - 128) for n in ("coffee", "moon")]
        clean = [STEADY * gains, *(128 + each * gains for each in colours)]
        planes = zip(*(noisy(each, 4, seed=i) for i, each in enumerate(clean)), strict=True)
        frames = run_frames([Frame(each, PixelFormat("yuv", 8, (1, 1))) for each in planes])
        return psnr(clean[1], [frame.planes[1] for frame in frames]).mean()

    assert score(1 + 0.1 * np.sin(2.5 * TIMES)[..., None]) > score(1) - 1


def test_the_change_is_found_beside_something_that_moves_in():
    before = np.float32(STEADY[0, ::4, ::4])
    now = 1.1 * before - 4
    now[:20, :12] = 30
    light = find_light(now, before, STILL, 5)
    assert (light.gain, light.offset) == pytest.approx((1.1, -4), rel=0.02)
    assert light.bands == pytest.approx(1, abs=0.002)


def test_a_sensors_row_noise_is_not_light():
    before = np.float32(STEADY[0, ::4, ::4])
    rows = np.random.default_rng(0).normal(0, 3, (36, 1)).astype(np.float32)
    assert find_light(before + rows, before, STILL, 5) is None


def test_only_changing_light_is_noted():
    notes = [{n.text for f in run(noisy(c, 3)) for n in f.notes} for c in (STEADY, flickering(0))]
    assert notes == [set(), {"Found changing light: matching it between frames, and keeping it."}]
