import numpy as np
import pytest
from numpy.testing import assert_allclose

from tests.scenes import denoised, noisy, pan, psnr, run
from vdenoise.engine import sure, thresholding
from vdenoise.kernels.blend import blend


def test_the_weights_are_those_that_minimise_the_true_error(monkeypatch):
    """For linear estimates the answer to added noise is known exactly."""
    monkeypatch.setattr(sure, "RIDGE", 0)
    monkeypatch.setattr(sure, "LIMIT", 9)
    rng = np.random.default_rng(0)
    clean = np.convolve(rng.normal(0, 0.7, 500_000), np.hanning(7), "same")
    noise, probe = rng.normal(0, 1, (2, clean.size))

    def terms(signal):
        base, wide = (np.convolve(signal, np.ones(n) / n, "same") for n in (3, 9))
        return np.array([wide - base, signal - base, signal - base])

    mixer, observed = sure.Mixer(), terms(clean + noise)
    mixer.update(np.vstack([observed, terms(probe), probe]))
    ideal = np.linalg.lstsq(observed[:2].T, observed[2] - noise)[0]
    assert_allclose(mixer.weights, ideal, atol=0.02)
    assert mixer.divergence == pytest.approx(1 / 3, abs=0.01)


def test_the_probe_measures_how_far_the_result_follows_the_noise():
    clean = pan("gravel", 19, shape=(192, 256))
    clip = noisy(clean)
    frames = run(clip)[6:]
    truth = np.mean(([f.planes[0] for f in frames] - clean[6:]) * (clip - clean)[6:])
    assert np.mean([f.findings.divergence["y"] for f in frames]) == pytest.approx(truth, rel=0.15)


@pytest.mark.parametrize(("frames", "gain"), [(slice(8), 0.5), (slice(40, 48), 0.2)])
def test_the_weights_win_back_detail_that_the_gates_remove(monkeypatch, frames, gain):
    """Gates that expect twice the noise blur the picture, which Stein's estimate sees."""
    monkeypatch.setattr(thresholding, "blend", lambda *a: blend(*a[:5], 4 * a[5], *a[6:]))
    clean = pan("grass", frames.stop)
    with_sure = psnr(clean, denoised(noisy(clean)))[frames].mean()
    monkeypatch.setattr(sure, "LIMIT", 0)
    assert with_sure > psnr(clean, denoised(noisy(clean)))[frames].mean() + gain


def test_the_weights_are_left_out_where_the_strength_misstates_the_noise(monkeypatch):
    clip = noisy(pan("grass", 4))
    with_sure = denoised(clip, strength=1.5)
    monkeypatch.setattr(sure, "LIMIT", 0)
    assert (with_sure == denoised(clip, strength=1.5)).all()
