"""Padded planes reuse the memory of their compute context."""

import numpy as np
import pytest

from vdenoise.compute.planes import ComputeContext

ONES, TWOS = np.full((2, 24, 40), [[[1]], [[2]]], np.float32)


@pytest.mark.parametrize("name", ["picture", "data"])
def test_a_view_outlives_its_plane(name):
    compute = ComputeContext()
    view = getattr(compute.pad(ONES), name)[8:, 8:]
    expected = view.copy()
    compute.pad(TWOS)
    assert np.array_equal(view, expected)


def test_memory_is_reused_once_nothing_views_it():
    compute = ComputeContext()
    address = compute.pad(ONES).data.ctypes.data
    assert sum(map(len, compute.spare.values())) == 1
    assert compute.pad(TWOS).data.ctypes.data == address
