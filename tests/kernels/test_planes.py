from functools import partial

import numpy as np
import pytest
from hypothesis import given
from numpy.testing import assert_allclose, assert_array_equal

from tests.kernels.cases import COMPUTE, picture, rngs, shapes
from tests.reference import planes
from vdenoise.compute.planes import PaddedPlane, mix_to_padded, mix_to_plane
from vdenoise.kernels.planes import MARGIN, mirror


@given(rngs, shapes)
def test_mirror(rng, shape):
    plane = picture(rng, shape)
    assert_array_equal(COMPUTE.pad(plane).data, planes.pad(plane))


@given(rngs, shapes)
def test_an_interim_plane_is_mirrored_for_one_block(rng, shape):
    plane, out = picture(rng, shape), PaddedPlane(COMPUTE, *shape)
    out.data[:] = np.nan
    out.picture[:] = plane
    out.fill(partial(mirror, out.data), is_interim=True)
    around = tuple(slice(MARGIN - 8, MARGIN + size + 8) for size in shape)
    assert_array_equal(out.data[around], planes.pad(plane)[around])


@given(rngs, shapes)
def test_halve_and_double(rng, shape):
    plane = picture(rng, shape)
    padded = COMPUTE.pad(plane)
    assert_allclose(padded.half.picture, planes.halve(plane), atol=1e-3)
    doubled = padded.half.doubled(padded)
    assert_allclose(doubled.picture, planes.double(planes.halve(plane), shape), atol=1e-3)


def test_a_slope_survives_halving_and_doubling_in_place():
    slope = np.add.outer(np.arange(60.0), 2 * np.arange(80.0))
    padded = COMPUTE.pad(slope)
    doubled = padded.half.doubled(padded)
    assert_allclose(doubled.picture[12:-12, 12:-12], slope[12:-12, 12:-12], atol=0.15)


@pytest.mark.parametrize(("dtype", "peak"), [("u1", 255), ("u2", 1023), ("f4", 0)])
@given(rngs, shapes)
def test_mix(dtype, peak, rng, shape):
    sources = rng.integers(-300, 900, (4, *shape))
    weights = rng.integers(-8, 9, 4) / 8  # so that the sums are exact
    terms = list(zip(weights, map(COMPUTE.pad, sources), strict=True))
    mixed = mix_to_plane(terms, np.dtype(dtype), peak, 2.5)
    assert mixed.dtype == dtype
    assert_array_equal(mixed, planes.mix(weights, sources, peak, 2.5))
    padded = mix_to_padded(terms[:3])
    assert_array_equal(padded.picture, planes.mix(weights[:3], sources[:3], 0))
