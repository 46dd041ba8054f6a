import numpy as np
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from tests.kernels.cases import rngs
from tests.reference import traces as twin
from vdenoise.kernels.traces import BANDS, TRACES, trace


@given(rngs, st.integers(1, 9))
def test_trace(rng, groups):
    before, after, last = rng.normal(0, 3, (3, 64, 8 * groups)).astype(np.float32)
    noise, levels = 0.5 + 3 * rng.random((2, 64), "f4"), 0.5 + rng.random(8 * groups, "f4")
    expected = twin.trace(before, after, last, noise, levels)
    out, removed = np.empty((TRACES, BANDS, 8 * groups), np.float32), np.empty(64, np.float32)
    evenness = trace(before, after, last, noise, levels, out, removed)
    for ours, theirs in zip((out, removed, evenness, last), expected, strict=True):
        assert_allclose(ours, theirs, rtol=1e-4, atol=1e-4)
