import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from tests.reference import fir
from vdenoise.methods.core.filters import ACROSS, DOWN, Filter


@given(
    rows=st.integers(1, 20),
    columns=st.integers(1, 80),
    length=st.integers(1, 40),
    start=st.integers(-50, 50),
    step=st.integers(1, 4),
    axis=st.sampled_from([DOWN, ACROSS]),
)
def test_a_filter_and_its_adjoint_match_their_twin(rows, columns, length, start, step, axis):
    random = np.random.default_rng(0)
    source = random.normal(size=(2, rows * step, columns * step)).astype(np.float32)
    each = Filter(random.normal(size=length), start, step)
    filtered = each.apply(source, axis)
    np.testing.assert_allclose(
        filtered, fir.resample(source, axis, each.taps, start, 1, step), atol=1e-4
    )
    other = random.normal(size=filtered.shape).astype(np.float32)
    back = each.adjoint(other, axis)
    twin = fir.resample(other, axis, each.taps[::-1], 1 - start - length, step, 1)
    np.testing.assert_allclose(back, twin, atol=1e-4)
    assert abs(np.sum(filtered * other, dtype=float) - np.sum(source * back, dtype=float)) < 1e-2
