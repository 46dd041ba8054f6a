from functools import partial

import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from tests.kernels.cases import COMPUTE, flow, picture, rngs, shapes
from tests.reference import light as twin
from tests.reference import planes
from vdenoise.kernels.light import match_squares, relight
from vdenoise.kernels.maps import map_shape


@settings(max_examples=30)
@given(rngs, shapes, st.sampled_from([0, 2]))
def test_match_squares(rng, shape, halvings):
    now, before = (picture(rng, map_shape(*shape)) for _ in range(2))
    vectors = flow(rng, [-(-size >> halvings) for size in shape], 2)
    out = np.empty((2, *rng.integers(1, np.add(now.shape, 1))), np.float32)
    match_squares(now, before, vectors, halvings, out)
    assert_allclose(
        out, twin.match_squares(now, before, vectors, halvings, out.shape[1:]), atol=1e-3
    )


@given(rngs, shapes)
def test_relight(rng, shape):
    plane, (gains, offsets) = picture(rng, shape), rng.random((2, shape[0]), "f4")
    out = (padded := COMPUTE.pad(plane)).blank()
    out.fill(partial(relight, padded.data, gains, offsets, out.data))
    assert_allclose(out.data, planes.pad(twin.relight(plane, gains, offsets)), atol=1e-4)
