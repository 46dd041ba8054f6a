import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.reference import traces
from vdenoise.kernels.traces import TRACES, trace


@given(strips=st.integers(1, 4), blocks=st.integers(1, 9), seed=st.integers(0, 99))
def test_the_kernel_matches_its_twin(strips, blocks, seed):
    rng = np.random.default_rng(seed)
    before, after, last = rng.normal(0, 3, (3, strips, 8, 8 * blocks)).astype(np.float32)
    noise = rng.uniform(0.5, 4, (3, 8, 8)).astype(np.float32)
    expected = traces.trace(before, after, last, noise)
    totals = np.zeros((TRACES, 8, 8), np.float32)
    evenness = trace(before, after, last, noise, totals)
    for ours, theirs in zip((totals, evenness, last), expected, strict=True):
        assert ours == pytest.approx(theirs, rel=1e-4, abs=1e-4)
