import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.fft import dctn

from tests.scenes import GRAY, noisy, pan, run
from vdenoise.compute.planes import ComputeContext
from vdenoise.engine import measure_noise
from vdenoise.frame import Frame
from vdenoise.noise.brightness import COVERED_FRAMES
from vdenoise.noise.spectrum import SUBBANDS, halved_spectra

SHAPE = (224, 256)


def measure(clip):
    return measure_noise(Frame((plane,), GRAY) for plane in clip)["y"]


def spectrum_of(noise):
    blocks = noise.reshape(-1, noise.shape[-2] // 8, 8, noise.shape[-1] // 8, 8).swapaxes(2, 3)
    return np.mean(dctn(blocks, axes=(3, 4), norm="ortho") ** 2, (0, 1, 2))


@pytest.mark.parametrize("name", ["astronaut", "camera", "coffee"])
@pytest.mark.parametrize("sigma", [5, 15, 50])
def test_white_noise_is_measured_within_five_percent(name, sigma):
    clean = pan(name, shape=SHAPE)
    clip = noisy(clean, sigma)
    assert measure(clip).sigma == pytest.approx((clip - clean).std(), rel=0.05)


@pytest.mark.parametrize("blur", [0, 0.3, 0.6])
def test_each_subband_is_measured_within_fifteen_percent(blur):
    clean = pan(shape=SHAPE)
    clip = noisy(clean, 8, blur)
    truth = np.sqrt(np.array(list(SUBBANDS.values())) @ spectrum_of(clip - clean).ravel())
    assert_allclose(list(measure(clip).subbands.values()), truth, rtol=0.15)


def test_noise_follows_brightness():
    clean = pan(shape=SHAPE)
    levels, sigmas = np.transpose(measure(noisy(clean, 16 - clean / 18)).by_brightness)
    inside = (levels > 60) & (levels < 190)
    assert inside.sum() > 8
    assert_allclose(sigmas[inside], 16 - levels[inside] / 18, rtol=0.1)


@pytest.mark.parametrize("blur", [0, 0.4])
def test_a_single_frame_is_measured_within_fifteen_percent(blur):
    assert measure(noisy(pan(count=1, shape=SHAPE), 10, blur)).sigma == pytest.approx(10, rel=0.15)


@pytest.mark.parametrize("sigmas", [(4, 20), (20, 4), (10, 11.5)])
def test_the_estimate_follows_a_change_within_five_frames(sigmas):
    clip = noisy(pan(count=12), np.repeat(sigmas, 6)[:, None, None])
    found = [frame.sigma["y"] for frame in run(clip)]
    assert (found[5], found[10]) == pytest.approx(sigmas, rel=0.05)


def test_the_scale_of_brightness_forgets_a_glare():
    clip = noisy(pan(count=COVERED_FRAMES + 2) / 2)
    glaring = clip.copy()
    glaring[1, :32, :32] = 255
    plain, lit = ([f.findings.noise["y"].by_brightness for f in run(c)] for c in (clip, glaring))
    assert lit[-2][-1][0] > 200 > plain[-2][-1][0]
    assert [knot for knot, _ in lit[-1]] == [knot for knot, _ in plain[-1]]


def test_a_given_sigma_overrides_the_estimate():
    assert [f.sigma["y"] for f in run(noisy(pan(count=3)), sigma=3)] == pytest.approx([3] * 3)


@pytest.mark.parametrize("blur", [0, 0.4])
def test_the_coarser_spectrum_is_that_of_the_halved_noise(blur):
    noise = noisy(np.full((1024, 1024), 128), 20, blur) - 128.0
    padded = ComputeContext().pad(noise)
    assert_allclose(
        halved_spectra(spectrum_of(noise))[1], spectrum_of(padded.half.picture), rtol=0.3
    )
