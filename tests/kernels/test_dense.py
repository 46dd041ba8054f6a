import numpy as np
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from tests.kernels.cases import rngs
from tests.reference import dense as twin
from vdenoise.kernels.dense import COLUMNS, convolve, dense


@given(rngs, st.integers(1, 13), st.integers(1, 40), st.integers(1, 3), st.sampled_from([0, -9]))
def test_dense(rng, rows, depth, width, least):
    shapes = (rows, depth), (depth, COLUMNS * width), COLUMNS * width
    arrays = [rng.standard_normal(shape, np.float32) for shape in shapes]
    out = np.full((rows, COLUMNS * width), np.nan, np.float32)
    dense(*arrays, np.float32(least), out)
    assert_allclose(out, twin.dense(*arrays, least), atol=1e-4)


@given(rngs, st.integers(1, 4), st.integers(1, 11), st.integers(1, 9), st.sampled_from([1, 3]))
def test_convolve(rng, height, width, channels, side):
    shapes = (height + side - 1, width + side - 1, channels), (side, side, channels, 32), 32
    arrays = [rng.standard_normal(shape, np.float32) for shape in shapes]
    out = np.full((height, width, 32), np.nan, np.float32)
    convolve(*arrays, np.float32(-1), out)
    assert_allclose(out, twin.convolve(*arrays, -1), atol=1e-4)
