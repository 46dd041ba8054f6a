import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.reference import let as twin
from vdenoise.kernels import let


def rows(count, size):
    return np.random.default_rng(count).normal(size=(count, size)).astype(np.float32)


@pytest.mark.parametrize("sharp", [False, True])
def test_gate(sharp):
    energy = np.append(np.linspace(0, 300, 3001), 1e30).astype(np.float32)
    result = np.empty((2, energy.size), np.float32)
    let.gate(energy, 9.0, sharp, *result)
    np.testing.assert_allclose(result, twin.gate(energy, 9, sharp), atol=3e-6)


@given(st.integers(1, 9), st.integers(1, 9), st.integers(1, 1200), st.booleans())
def test_products(first, second, size, triangle):
    left, right = rows(first, size), rows(first if triangle else second, size)
    out = np.zeros((len(left), len(right)))
    let.products(left, right, triangle, out)
    np.testing.assert_allclose(out, twin.products(left, right, triangle), atol=1e-3)


@given(st.integers(1, 3), st.integers(1, 9), st.integers(1, 100))
def test_combine(outputs, count, size):
    weights, terms = rows(outputs, count), rows(count, size)
    out = np.full((outputs, size), np.nan, np.float32)
    let.combine(weights, terms, out)
    np.testing.assert_allclose(out, twin.combine(weights, terms), atol=1e-5)
