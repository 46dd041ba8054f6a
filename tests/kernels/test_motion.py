import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

from tests.kernels.cases import COMPUTE, flow, picture, rngs, shapes
from tests.reference import motion
from vdenoise.kernels import search
from vdenoise.kernels.lanes import WIDE
from vdenoise.motion.search import Search
from vdenoise.motion.warp import warp_plane

small_shapes = st.tuples(st.integers(1, 50), st.integers(1, 80))


@settings(max_examples=30)
@given(
    rngs, shapes, st.sampled_from([0, 0.1, 1, 100]), st.sampled_from([0.15, 2]), st.integers(0, 2)
)
def test_warp(rng, shape, spread, agreement, roughness):
    plane, vectors = picture(rng, shape), flow(rng, shape, spread)
    moved = warp_plane(
        COMPUTE.pad(plane), vectors, Search(agreement=float(agreement), roughness=roughness)
    )
    assert_allclose(moved.picture, motion.warp(plane, vectors, agreement, roughness), atol=1e-3)


@settings(max_examples=15)
@given(rngs, small_shapes, st.integers(0, 2))
def test_choose(rng, shape, radius):
    now = picture(rng, shape)
    other = np.roll(now, (1, -2), (0, 1)) + rng.normal(0, 2, shape).astype(np.float32)
    parent, out = flow(rng, [-(-size // 2) for size in shape], 1) / 2, flow(rng, shape, 0)
    tuning, padded = (0.2, 0.9, 1.0, 2.0, radius), [COMPUTE.pad(now), COMPUTE.pad(other)]
    search.choose(*(p.data for p in padded), parent, out, 4.0, tuning, 0, out.shape[1])
    expected = motion.choose(now, other, parent, out.shape[1:], 4.0, *tuning)
    if min(shape) > 8:  # the mirrors of a smaller picture match equally well in many places
        assert_allclose(out[:, 1:-1, 1:-1], expected[:, 1:-1, 1:-1], atol=1e-4)
    assert np.isfinite(out).all()


@settings(max_examples=20)
@given(rngs, small_shapes, st.integers(1, 5))
def test_measure_and_relax(rng, shape, rounds):
    now, other, vectors = picture(rng, shape), picture(rng, shape), flow(rng, shape, 0.3)
    rows, columns = vectors.shape[1:]
    padded = -(-columns // WIDE) * WIDE
    evidence = np.zeros((5, rows, padded), np.float32)
    planes = [COMPUTE.pad(now), COMPUTE.pad(other)]
    search.measure(*(p.data for p in planes), vectors, evidence, 50.0, 0, rows)
    expected = motion.measure(now, other, vectors, 50.0)
    assert_allclose(evidence[..., :columns], expected, rtol=1e-3, atol=1e-2)

    springs = (1.4, 0.03, 0.05, 0.005)
    expected = motion.relax(vectors, evidence[..., :columns], *springs, rounds)
    search.relax(vectors, evidence, np.zeros((2, 2, rows, padded + 2), "f4"), springs, rounds)
    assert_allclose(vectors, expected, atol=1e-3)


@settings(max_examples=20)
@given(rngs, shapes, st.sampled_from([1, 20]))
def test_reverse(rng, shape, spread):
    vectors = flow(rng, shape, spread)
    back = np.empty_like(vectors)
    search.reverse(vectors, back, 0, vectors.shape[1])
    assert_array_equal(back, motion.reverse(vectors, search.REVERSING_STEPS))
