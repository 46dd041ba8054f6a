"""A studio lends each canvas its memory."""

import numpy as np
import pytest

from vdenoise.compute.planes import Studio

ONES, TWOS = np.full((2, 24, 40), [[[1]], [[2]]], np.float32)


@pytest.mark.parametrize("name", ["picture", "data"])
def test_a_view_outlives_its_canvas(name):
    studio = Studio()
    view = getattr(studio.canvas(ONES), name)[8:, 8:]
    expected = view.copy()
    studio.canvas(TWOS)
    assert np.array_equal(view, expected)


def test_memory_is_lent_again_once_nothing_shows_it():
    studio = Studio()
    address = studio.canvas(ONES).data.ctypes.data
    assert sum(map(len, studio.spare.values())) == 1
    assert studio.canvas(TWOS).data.ctypes.data == address
