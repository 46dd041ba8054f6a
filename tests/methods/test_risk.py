"""Each analytic divergence against a Monte-Carlo one, and each SURE against the true error."""

from functools import partial
from importlib import import_module

import numpy as np
import pytest

from tests.methods.pictures import colour_scene, noisy, photons
from vdenoise.compute.workers import Workers
from vdenoise.methods import (
    dictionary,
    filterbank,
    intercolor,
    interscale,
    multivariate,
    multivariate_undecimated,
    pointwise,
    pure_let,
    pure_let_undecimated,
    undecimated,
)
from vdenoise.methods.core.context import UNIT_NOISE, MethodContext
from vdenoise.methods.core.let import products
from vdenoise.methods.core.orthonormal import analyse
from vdenoise.methods.core.redundant import undecimated_bands
from vdenoise.methods.core.wavelets import find_wavelet
from vdenoise.methods.settings import METHODS
from vdenoise.noise.poisson import NoiseLine

CONTEXT = MethodContext(Workers(1), levels=2)
STEP = 0.02
HAAR = undecimated_bands("haar", 2)


def planes(channels, size=128):
    """A scene in units of a noise deviation of 15."""
    return np.moveaxis(colour_scene(size, size), -1, 0)[:channels] / np.float32(15)


def assert_agrees(analytic, draws):
    """Within four standard errors of the draws' mean, which must be sharp enough to tell."""
    error = np.std(draws, 0) / np.sqrt(len(draws))
    assert error.max() < 0.02 * np.abs(analytic).max()
    assert (np.abs(np.mean(draws, 0) - analytic) < 4 * error + 1e-3 * np.abs(analytic)).all()


def check_divergence(expansion_of, picture, view=lambda probe: probe, deviation=1.0):
    """`view` takes a picture to the domain that the terms are in."""
    analytic = expansion_of(picture).divergence
    random, draws = np.random.default_rng(1), []
    for _ in range(60):
        probe = (deviation * random.choice([-1, 1], picture.shape)).astype(np.float32)
        more, less = (expansion_of(picture + step * probe).terms for step in (STEP, -STEP))
        draws.append(products(more - less, view(probe)[: analytic.shape[1]]) / (2 * STEP))
    assert_agrees(analytic, draws)


@pytest.mark.parametrize(
    ("terms", "channels"),
    [
        (pointwise.terms, 1),
        (interscale.terms, 1),
        (multivariate.terms, 1),
        (intercolor.terms, 3),
        (partial(intercolor.terms, outputs=1), 3),  # multiframe
    ],
)
def test_orthonormal_divergence(terms, channels):
    def band(picture):
        return analyse(picture, find_wavelet("sym8"), CONTEXT)[3]

    picture = noisy(planes(channels), 1)
    check_divergence(lambda each: terms(band(each)), picture, lambda probe: band(probe).details)


@pytest.mark.parametrize(
    ("terms", "band", "channels"),
    [
        (undecimated.terms, HAAR[0], 1),
        (undecimated.terms, undecimated_bands("sym4", 2)[5], 3),
        (multivariate_undecimated.terms, HAAR[1], 1),
        (multivariate_undecimated.terms, HAAR[5], 1),
        (multivariate_undecimated.terms, dictionary.cosine_groups()[1][4], 1),
    ],
)
def test_redundant_divergence(terms, band, channels):
    check_divergence(lambda each: band.synthesise(terms(each, band)), noisy(planes(channels), 1))


@pytest.mark.parametrize("index", [30, 53, 65])  # the last is the most anisotropic
def test_filter_bank_divergence(index):
    band, picture = filterbank.bands()[index], noisy(np.zeros((1, 128, 128)), 1.5)
    check_divergence(partial(filterbank.sample_terms, band=band), picture)
    stacked = partial(filterbank.coefficient_terms, band=band)
    check_divergence(stacked, picture, lambda probe: stacked(probe).channels)


def test_undecimated_pure_divergence():
    line, band = NoiseLine(1, 0.25, 0.01), HAAR[0]
    picture = photons(planes(1), 1)

    def expansion(each):
        return band.synthesise(pure_let_undecimated.terms(each, band, line))

    check_divergence(expansion, picture, deviation=np.sqrt(line.variance(picture)))


@pytest.mark.parametrize("frames", [1, 3])
@pytest.mark.parametrize("read_noise", [0, 1])
def test_pure_finds_each_terms_product_with_the_noise(frames, read_noise):
    clean = np.repeat(planes(1) / 4, frames, 0)  # one to three photons a sample
    truth = analyse(clean, find_wavelet("haar"), CONTEXT)[0].details
    estimates, draws = [], []
    for seed in range(60):
        band = analyse(photons(clean, 1, 0, read_noise, seed), find_wavelet("haar"), CONTEXT)[0]
        expansion = pure_let.expansion(
            band, NoiseLine(1, read_noise**2, read_noise**2 or 0.05, read_noise**2)
        )
        estimates.append(expansion.divergence)
        draws.append(products(expansion.terms, (band.details - truth)[:1]))
    assert_agrees(np.mean(estimates, 0), draws)


@pytest.mark.parametrize("name", [n for n in METHODS if n not in ("visushrink-hard", "lloyd-max")])
def test_the_estimated_risk_is_the_true_error(name):
    method = METHODS[name]
    module, function = method.function.split(".")
    clean = planes(3 if method.joint else 1, 256)
    clean = np.repeat(clean, 3, 0) if "frames" in method.options else clean
    line = NoiseLine(1 / float(clean.mean()), 0, 0.02) if "gain" in method.options else UNIT_NOISE
    picture = photons(clean, line.gain) if line.gain else noisy(clean, 1)
    context = MethodContext(
        Workers(1), method.options.get("wavelet", "haar"), 3, border="periodic", line=line
    )
    removal = getattr(import_module(f"vdenoise.methods.{module}"), function)(picture, context)
    before = (picture - clean)[: len(removal.noise)]
    saved = np.mean(before**2) - np.mean((before - removal.noise) ** 2)
    if name == "filterbank-c":  # its SURE is of the coefficients; synthesis can only do better
        assert 0.8 < removal.saving < saved
    else:
        assert removal.saving == pytest.approx(saved, abs=0.025)
