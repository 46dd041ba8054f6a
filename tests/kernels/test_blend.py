from functools import partial

import numpy as np
import pytest
from hypothesis import example, given, settings
from numpy.testing import assert_allclose

from tests.kernels.cases import COMPUTE, picture, rngs, shapes
from tests.reference import blend as twin
from vdenoise.engine.gates import load_step, make_lapping, read_weights
from vdenoise.engine.presets import ANTIDIAGONAL, DIAGONAL, EIGHT, FOUR, STAGGERED
from vdenoise.kernels.blend import Maps, blend
from vdenoise.kernels.gate import TRAITS, in_bits
from vdenoise.kernels.maps import map_shape
from vdenoise.noise.spectrum import WHITE


def run(noisy, prediction, maps, overlap, lapping, gate, *noise):
    padded = [COMPUTE.pad(noisy), COMPUTE.pad(prediction)]
    out, written = padded[0].blank(), np.full((2, *maps[0].shape), np.nan, np.float32)
    arrays = [each.data for each in (*padded, out)]
    out.fill(partial(blend, *arrays, lapping, gate, *noise, Maps(*maps, *written, overlap)))
    return out.picture.copy(), *written


@pytest.mark.parametrize(
    ("preset", "role", "grids"),
    [
        ("live", "forward", ANTIDIAGONAL),
        ("live", "fine", DIAGONAL),
        ("balanced", "backward", FOUR),
        ("best", "coarse", EIGHT),
    ],
)
@settings(max_examples=5)
@given(rngs, shapes)
@example(np.random.default_rng(0), (37, 271))
def test_blend(preset, role, grids, rng, shape):
    prediction = picture(rng, shape)
    noisy = prediction + picture(rng, shape) / 8 - 16 + rng.normal(0, 4, shape).astype(np.float32)
    maps = (rng.uniform(0.2, 1, (3, *map_shape(*shape))).T * [30, 10, 1]).T.astype("f4", order="C")
    windows, overlap = rng.uniform(0.5, 1.5, (2, 8)), float(role == "backward")
    gate, spectrum = read_weights(preset, "chroma", role)[1], 0.5 + rng.random((8, 8), "f4")
    lapping, traits = make_lapping(grids, *windows), rng.random(TRAITS, "f4")
    found = run(noisy, prediction, maps, overlap, lapping, in_bits(gate), spectrum, traits)
    expected = twin.blend(noisy, prediction, maps, overlap, grids, *windows, gate, spectrum, traits)
    for ours, theirs in zip(found, expected, strict=True):
        assert_allclose(ours, theirs, atol=5e-3)


@pytest.mark.parametrize("grids", [DIAGONAL, ANTIDIAGONAL, FOUR, STAGGERED, EIGHT])
def test_a_change_far_above_the_noise_comes_through_whole(grids):
    noisy, prediction = np.random.default_rng(0).uniform(0, 255, (2, 50, 70)).astype(np.float32)
    step = load_step("balanced", "luma", "forward", grids)
    maps = np.full((3, *map_shape(50, 70)), 1e-8, np.float32)
    assert_allclose(
        run(noisy, prediction, maps, 0.0, *step, WHITE, np.zeros(TRAITS, "f4"))[0], noisy, atol=0.01
    )
