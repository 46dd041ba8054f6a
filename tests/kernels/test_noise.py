import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from tests.kernels.cases import COMPUTE, flow, picture, rngs, shapes
from tests.reference import noise as twin
from vdenoise.kernels import noise


def run_sample(now, before, scale, nodes, vectors):
    out, is_ruled = np.empty((len(nodes), 3, 4, 8), np.float32), np.empty(len(nodes), bool)
    padded = [COMPUTE.pad(now), COMPUTE.pad(before)]
    noise.sample(*(p.data for p in padded), now.shape, scale, nodes, vectors, out, is_ruled)
    assert scale or list(is_ruled) == twin.is_ruled(now, nodes)
    return out[:, scale]


@settings(max_examples=30)
@given(rngs, shapes, st.integers(0, 2))
def test_sample(rng, shape, scale):
    vectors = flow(rng, [size << scale for size in shape], 2)
    now, before = picture(rng, shape), picture(rng, shape)
    now[:3], now[:, -2:] = 16, 235
    arguments = now, before, scale, rng.integers(0, vectors.shape[1:], (20, 2)), vectors
    assert_allclose(run_sample(*arguments) ** 0.5, twin.sample(*arguments) ** 0.5, atol=1e-3)


def test_interpolation_does_not_dim_the_noise():
    now, before = np.random.default_rng(0).normal(0, 10, (2, 600, 600)).astype(np.float32)
    nodes = np.array(list(np.ndindex(70, 70))) + 2
    energies = run_sample(now, before, 0, nodes, np.full((2, 76, 76), 0.5, np.float32)).mean(0)
    assert_allclose(np.delete(energies, [0, 4]), 100, rtol=0.05)
    assert_allclose(energies[0, [0, 4]], 200 / np.pi, rtol=0.05)


@given(rngs, st.integers(0, 150), st.sampled_from([1.0, 0.2]))
def test_look_up(rng, count, last_step):
    brightness, variances = rng.uniform(0, 255, count).astype("f4"), rng.random(17, "f4")
    out = np.zeros_like(brightness)
    noise.look_up(brightness, 30.0, 200.0, last_step, variances, out)
    assert_allclose(out, twin.look_up(brightness, 30, 200, last_step, variances), atol=1e-5)


@given(rngs, shapes)
def test_multiply_by_rows(rng, shape):
    values, rows = rng.random(shape, "f4"), rng.random((5, shape[1]), "f4")
    expected = twin.multiply_by_rows(values, rows)
    noise.multiply_by_rows(values, rows)
    assert_allclose(values, expected, atol=1e-5)
