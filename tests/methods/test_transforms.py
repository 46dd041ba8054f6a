import numpy as np
import pytest
import pywt

from tests.methods.pictures import noisy, scene
from vdenoise.compute.workers import Workers
from vdenoise.methods import dictionary, filterbank
from vdenoise.methods.core import borders
from vdenoise.methods.core.context import MethodContext, Removal
from vdenoise.methods.core.let import Expansion
from vdenoise.methods.core.orthonormal import analyse, synthesise
from vdenoise.methods.core.redundant import undecimated_bands
from vdenoise.methods.core.wavelets import find_wavelet

CONTEXT = MethodContext(Workers(1), levels=3)
PICTURE = noisy(scene(32, 48), 20)[np.newaxis]


def through(bands, picture):
    parts = (Expansion(band.filters.apply(picture), np.zeros(1)) for band in bands)
    return sum(band.synthesise(part).terms for band, part in zip(bands, parts, strict=True))


def test_every_orthogonal_wavelet_of_pywavelets_reconstructs():
    names = [name for name in pywt.wavelist(kind="discrete") if pywt.Wavelet(name).orthogonal]
    assert len(names) > 70
    for name in names:
        bands = analyse(PICTURE, find_wavelet(name), CONTEXT)
        parts = [band.details for band in bands] + [bands[-1].lowpass]
        tolerance = 4 if name == "dmey" else 2e-3  # PyWavelets truncates Meyer's filters
        np.testing.assert_allclose(
            synthesise(parts, find_wavelet(name), CONTEXT), PICTURE, atol=tolerance
        )


def test_the_transform_is_that_of_pywavelets_one_sample_on():
    low, details = pywt.dwt2(np.roll(PICTURE[0], 1, (0, 1)), "sym8", "periodization")
    across, down, both = analyse(PICTURE, find_wavelet("sym8"), CONTEXT)[:3]
    np.testing.assert_allclose(both.lowpass[0], low, atol=1e-3)
    np.testing.assert_allclose(
        [each.details[0] for each in (down, across, both)], details, atol=1e-3
    )


@pytest.mark.parametrize("name", ["haar", "db2", "db4", "sym4", "sym8", "coif2"])
def test_the_parent_lines_up_with_its_child(name):
    def centre(values):
        return np.average(np.arange(values.size), weights=values**2)

    offsets = []
    for place in (64, 65):
        line = np.zeros((1, 8, 128), np.float32)
        line[..., place] = 1
        band = analyse(line, find_wavelet(name), CONTEXT)[0]
        offsets.append(centre(band.prediction()[0, 0]) - centre(band.details[0, 0]))
    # A gradient moves by whole coefficients, so an asymmetric wavelet is left further out.
    assert abs(np.mean(offsets)) < (0.75 if name.startswith("db") else 0.5)


@pytest.mark.parametrize("name", ["haar", "sym4"])
def test_undecimated_bands_hold_everything_but_the_mean(name):
    picture = PICTURE[..., :32] - PICTURE[..., :32].mean()
    np.testing.assert_allclose(through(undecimated_bands(name, 5), picture), picture, atol=2e-3)


def test_the_block_dct_holds_everything_but_the_means_of_blocks():
    picture = np.tile(PICTURE[:, :12, :12] - PICTURE[:, :12, :12].mean(), (1, 2, 3))
    bands = [band for group in dictionary.cosine_groups() for band in group]
    np.testing.assert_allclose(through(bands, picture), picture, atol=2e-3)


def test_the_complex_filter_bank_is_tight():
    back = sum(band.synthesise(band.analyse(PICTURE)) for band in filterbank.bands())
    np.testing.assert_allclose(back, PICTURE[0], atol=2e-3)


@pytest.mark.parametrize("spins", [1, 3, 4, 9])
def test_spins_and_tiles_put_every_sample_back(spins):
    picture = noisy(scene(37, 1300), 20)[np.newaxis]
    context = MethodContext(Workers(1), spins=spins)
    removal = borders.tiled(lambda part: Removal(part, 0.5), picture, context, 16)
    np.testing.assert_allclose(removal.noise, picture, atol=1e-3)
    assert removal.saving == pytest.approx(0.5)
