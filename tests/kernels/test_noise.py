import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from tests.kernels.cases import COMPUTE, flow, picture, rngs, shapes
from tests.reference import noise as twin
from vdenoise.kernels import noise


def run_sample(now, before, vectors, nodes):
    out = np.empty((2, len(nodes), 8, 8), np.float32)
    summary, is_ruled = np.empty((4, len(nodes)), np.float32), np.empty(len(nodes), bool)
    padded = [COMPUTE.pad(now), COMPUTE.pad(before)]
    noise.sample(*(p.data for p in padded), vectors, nodes, *out, summary, is_ruled)
    assert_allclose(summary, [*out.sum((2, 3)), *out[..., :3, :3].sum((2, 3))], rtol=1e-5)
    assert list(is_ruled) == twin.is_ruled(now, nodes)
    return out


@settings(max_examples=30)
@given(rngs, shapes)
def test_sample(rng, shape):
    now, before, vectors = picture(rng, shape), picture(rng, shape), flow(rng, shape, 2)
    now[:3], now[:, -2:] = 16, 235
    nodes = rng.integers(0, vectors.shape[1:], (20, 2))
    expected = twin.sample(now, before, vectors, nodes)
    assert_allclose(run_sample(now, before, vectors, nodes) ** 0.5, expected**0.5, atol=1e-3)


def test_interpolation_does_not_dim_the_noise():
    now, before = np.random.default_rng(0).normal(0, 10, (2, 600, 600)).astype(np.float32)
    nodes = np.array(list(np.ndindex(70, 70))) + 2
    energies = run_sample(now, before, np.full((2, 76, 76), 0.5, np.float32), nodes).mean(1)
    assert_allclose(energies.reshape(2, 64)[:, 1:], 100, rtol=0.08)


@given(rngs, st.integers(1, 40))
def test_tally(rng, count):
    differences, sums = rng.exponential(2, (2, count, 8, 8)).astype(np.float32)
    places = rng.uniform(-1, 6, count).astype(np.float32)
    precision, gains = 0.5 + rng.random((8, 8), np.float32), 1 + 2 * rng.random(6, np.float32)
    totals = np.zeros((3, 6, 8, 8), np.float32)
    noise.tally(differences, sums, places, precision, gains, 2.0, totals)
    assert_allclose(totals, twin.tally(differences, sums, places, precision, gains, 2.0), atol=1e-4)
