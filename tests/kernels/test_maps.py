import numpy as np
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

from tests.kernels.cases import flow, rngs, shapes
from tests.reference import maps
from vdenoise.kernels.maps import coarsened, map_shape, mean_of_products, mean_of_rows, raise_to
from vdenoise.motion.warp import warp_map


@given(rngs, shapes)
def test_carry(rng, shape):
    values, vectors = rng.random(map_shape(*shape), np.float32), flow(rng, shape, 10)
    assert_array_equal(warp_map(values, vectors), maps.carry(values, vectors))


@given(rngs, shapes, st.integers(0, 2), st.integers(0, 2))
def test_coarsen(rng, shape, down, across):
    values = rng.random(map_shape(*shape), np.float32)
    out = coarsened(values, (down, across))
    assert out.shape == map_shape(-(-shape[0] >> down), -(-shape[1] >> across))
    assert_allclose(out, maps.coarsen(values, 1 << down, 1 << across), atol=1e-6)


@given(rngs, shapes, st.integers(1, 3))
def test_mean_of_rows(rng, shape, step):
    values = rng.random(shape, np.float32)
    assert_allclose(mean_of_rows(values, step), values[::step].mean(), rtol=1e-5)


@given(rngs, shapes, st.integers(1, 3))
def test_mean_of_products(rng, shape, step):
    first, second = rng.random((2, *shape), np.float32)
    expected = (first * second)[::step].mean()
    assert_allclose(mean_of_products(first, second, step), expected, rtol=1e-5)


@given(rngs, shapes)
def test_raise_to(rng, shape):
    values, least = rng.random((2, *shape), np.float32)
    expected = np.maximum(values, least / 2)
    raise_to(values, least, 0.5)
    assert_array_equal(values, expected)
