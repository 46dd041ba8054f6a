import numpy as np
from hypothesis import given, settings
from numpy.testing import assert_allclose

from tests.kernels.cases import COMPUTE, picture, rngs, shapes
from tests.reference import energy as twin
from vdenoise.kernels.energy import difference_energy
from vdenoise.kernels.maps import map_shape


@settings(max_examples=20)
@given(rngs, shapes)
def test_difference_energy(rng, shape):
    first, second = picture(rng, shape), picture(rng, shape)
    out = np.full(map_shape(*shape), np.nan, np.float32)
    difference_energy(COMPUTE.pad(first).data, COMPUTE.pad(second).data, out)
    assert_allclose(out, twin.difference_energy(first, second), rtol=1e-4)
