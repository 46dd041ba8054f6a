"""The papers' figures, and real microscope noise."""

import numpy as np
import pytest
import tifffile

from tests.methods.pictures import denoise, psnr
from tools.measure import paper_tables as papers
from tools.measure.compare_methods import flash_kept


@pytest.mark.parametrize("name", papers.INTERSCALE)
def test_interscale(test_data, name):
    clean = papers.read(test_data, name)
    draws = 10 if name.endswith("256") else 3
    ours = [papers.score("interscale", clean, sigma, draws) for sigma in papers.SIGMAS]
    assert ours == pytest.approx(papers.INTERSCALE[name], abs=0.15)


@pytest.mark.parametrize(("method", "name", "sigma", "published"), papers.OTHERS)
def test_other_orthonormal_methods(test_data, method, name, sigma, published):
    ours = papers.score(method, papers.read(test_data, name), sigma, 2)
    assert ours == pytest.approx(published, abs=0.3)


def test_filter_banks_keep_their_lead_on_texture(test_data):
    clean = papers.read(test_data, "barbara512")[::2, ::2]
    ours = [papers.score(m, clean, 20, 10, **o) for m, o in papers.FILTER_BANK_METHODS.items()]
    assert ours[:2] == pytest.approx(papers.FILTER_BANK["barbara512"][:2], abs=0.3)
    assert ours[0] > ours[2] + 1.4


@pytest.mark.parametrize(
    ("method", "baseline", "name", "gain"),
    [
        ("multivariate", "interscale", "house256", 0.47),
        ("multivariate-undecimated", "undecimated", "peppers256", 0.25),
        ("dictionary", "undecimated", "barbara512", 2.2),
    ],
)
def test_multivariate_gains(test_data, method, baseline, name, gain):
    clean = papers.read(test_data, name)
    ours, base = (papers.score(m, clean, papers.SIGMA_AT_18_DB, 1) for m in (method, baseline))
    assert ours > base + gain


@pytest.mark.parametrize("name", ["bpae_g", "fish", "mice"])
def test_pure_let_gains_5_db_on_confocal_images(test_data, request, name):
    noisy, clean = (
        tifffile.imread(test_data / f"real/fmd/{name}_{k}.tif") for k in ("noisy", "clean")
    )
    result = denoise(noisy, "pure-let")
    gain = psnr(clean, result) - psnr(clean, noisy)
    assert result.mean() == pytest.approx(noisy.mean(), rel=0.005)
    assert gain > 4.6
    if name == "bpae_g":
        reason = "its reference lies 0.6 of a row away from it"
        request.applymarker(pytest.mark.xfail(reason=reason, strict=True))
    assert gain > 5


@pytest.mark.parametrize("name", ["two_photon.tif", "calcium_imaging.tif"])
def test_a_flash_survives_in_a_real_stack(test_data, name):
    stack = tifffile.imread(test_data / "real" / name)[:20]
    kept, beside = flash_kept(stack, "pure-let")
    assert kept > 0.75
    assert beside < 0.03
    np.testing.assert_allclose(denoise(stack, "pure-let").mean((1, 2)), stack.mean((1, 2)), 0.005)
