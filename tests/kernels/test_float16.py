"""The kernels on planes that are kept in float16: the twins' results, but for that rounding."""

from functools import partial

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

from tests.kernels.cases import COMPUTE, flow, picture, rngs, shapes
from tests.reference import blend as blend_twin
from tests.reference import energy, motion, planes
from tests.reference import noise as noise_twin
from vdenoise.compute.planes import CENTRE, mix_to_plane, samples_of
from vdenoise.engine.gates import make_lapping, read_weights
from vdenoise.engine.light import Light
from vdenoise.engine.presets import DIAGONAL
from vdenoise.kernels import noise, search
from vdenoise.kernels.blend import Maps, blend
from vdenoise.kernels.energy import difference_energy
from vdenoise.kernels.gate import TRAITS, in_bits
from vdenoise.kernels.lanes import FLOAT16
from vdenoise.kernels.maps import map_shape
from vdenoise.kernels.width import has_float16
from vdenoise.motion.search import Search
from vdenoise.motion.warp import warp_plane
from vdenoise.noise.spectrum import WHITE

pytestmark = pytest.mark.skipif(not has_float16(), reason="this processor has no float16")

pad = partial(COMPUTE.pad, storage=FLOAT16)
few = settings(max_examples=10)


def samples(rng, shape):
    return np.rint(picture(rng, shape)).clip(0, 255)


def assert_rounded(plane, expected):
    step = 2.0**-11 * np.abs(expected - CENTRE).max()
    assert_allclose(plane.picture, expected, atol=step + 0.01)


@given(rngs, shapes, st.sampled_from([np.uint8, np.float32]), st.sampled_from([1, -2]))
def test_bytes_are_kept_exactly(rng, shape, kind, step):
    plane = samples(rng, shape).astype(kind)[:, ::step]
    padded = pad(plane)
    assert_array_equal(samples_of(padded.data.view(np.float16)), planes.pad(plane))
    assert_array_equal(padded.picture, plane)


def test_what_is_stored_can_be_padded_again_bit_for_bit():
    values = np.geomspace(1e-7, 127, 600).astype(np.float16).reshape(20, 30)
    assert_array_equal(pad(samples_of(values)).stored, values)


def test_samples_that_lie_halfway_do_not_brighten_the_picture():
    plane = np.arange(16, 240, 1 / 16).reshape(-1, 64)
    assert mix_to_plane([(1, pad(plane))], np.dtype("u1"), 255).mean() == plane.mean()


@few
@given(rngs, shapes)
def test_halve_double_and_mix(rng, shape):
    plane, other = samples(rng, shape), samples(rng, shape)
    padded = pad(plane)
    assert_rounded(padded.half, planes.halve(plane))
    assert_rounded(padded.half.doubled(padded), planes.double(padded.half.picture, shape))
    mixed = mix_to_plane([(1.25, padded), (-0.5, pad(other))], np.dtype("u1"), 255, 3)
    assert_array_equal(mixed, planes.mix([1.25, -0.5], [plane, other], 255, 3))


@few
@given(rngs, shapes)
def test_difference_energy(rng, shape):
    first, second = samples(rng, shape), samples(rng, shape)
    out = np.full(map_shape(*shape), np.nan, np.float32)
    difference_energy(pad(first).data, pad(second).data, out)
    assert_allclose(out, energy.difference_energy(first, second), rtol=1e-4)


@few
@given(rngs, shapes)
def test_relight(rng, shape):
    plane, light = samples(rng, shape), Light(1.25, -7.0, np.ones(3, np.float32), 0, 1)
    assert_rounded(light.on_plane(pad(plane)), 1.25 * plane - 7)
    assert_rounded(light.on_plane(pad(plane), 128), 1.25 * (plane - 128) + 128)


@few
@given(rngs, shapes, st.integers(0, 2))
def test_warp(rng, shape, roughness):
    plane, vectors = samples(rng, shape), flow(rng, shape, 1)
    moved = warp_plane(pad(plane), vectors, Search(roughness=roughness))
    assert_rounded(moved, motion.warp(plane, vectors, Search().agreement, roughness))


@few
@given(rngs, st.tuples(st.integers(9, 50), st.integers(9, 80)))
def test_choose_measure_and_sample(rng, shape):
    now = samples(rng, shape)
    other = (np.roll(now, (1, -2), (0, 1)) + rng.integers(-3, 4, shape)).clip(0, 255).astype("f4")
    parent, vectors = flow(rng, [-(-size // 2) for size in shape], 1) / 2, flow(rng, shape, 0.3)
    arrays, grid, tuning = (
        (pad(now).data, pad(other).data),
        vectors.shape[1:],
        (0.2, 0.9, 1.0, 2.0, 1),
    )

    chosen = np.empty_like(vectors)
    search.choose(*arrays, parent, chosen, 4.0, tuning, 0, grid[0])
    expected = motion.choose(now, other, parent, grid, 4.0, *tuning)
    assert_allclose(chosen[:, 1:-1, 1:-1], expected[:, 1:-1, 1:-1], atol=1e-4)

    evidence = np.empty((search.EVIDENCE, *grid), np.float32)
    search.measure(*arrays, vectors, evidence, 50.0, 0, grid[0])
    assert_allclose(evidence, motion.measure(now, other, vectors, 50.0), rtol=1e-3, atol=1e-2)

    nodes, energies = rng.integers(0, grid, (20, 2)), np.empty((20, 1, 4, 8), np.float32)
    noise.sample(*arrays, shape, 0, nodes, vectors, energies, np.empty(20, bool))
    expected = noise_twin.sample(now, other, 0, nodes, vectors)
    assert_allclose(energies[:, 0] ** 0.5, expected**0.5, atol=1e-3)


@few
@given(rngs, shapes)
def test_blend(rng, shape):
    prediction = samples(rng, shape)
    noisy = np.rint(prediction + rng.normal(0, 5, shape)).clip(0, 255)
    maps = np.ones((3, *map_shape(*shape)), np.float32) * np.float32([[[25]], [[8]], [[0.5]]])
    windows, gate = np.ones((2, 8)), read_weights("live", "chroma", "fine")[1]
    noise_model, out = (WHITE, np.zeros(TRAITS, np.float32)), pad(noisy).blank()
    step = make_lapping(DIAGONAL, *windows), in_bits(gate)
    arrays, all_maps = (
        (pad(noisy).data, pad(prediction).data, out.data),
        Maps(*maps, *maps[:2].copy(), 0.0),
    )
    out.fill(partial(blend, *arrays, *step, *noise_model, all_maps))
    expected = blend_twin.blend(
        noisy, prediction, maps, 0.0, DIAGONAL, *windows, gate, *noise_model
    )
    assert_rounded(out, expected[0])
