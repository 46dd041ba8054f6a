import doctest

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from skimage import data

import vdenoise.api.arrays
from tests.videos import psnr
from vdenoise import Denoiser, UsageError, denoise

DTYPES = ["u1", "u2", ">u2", "u4", "u8", "i1", "i2", "i4", "i8", "f2", "f4", ">f4", "f8"]


def random_array(shape, dtype):
    random, dtype = np.random.default_rng(0), np.dtype(dtype)
    if dtype.kind == "f":
        return random.normal(0, 300, shape).astype(dtype)
    return np.frombuffer(random.bytes(int(np.prod(shape)) * dtype.itemsize), dtype).reshape(shape)


def noisy_pan(frames=6):
    """A clean BGR stack, and the same with noise of deviation 10."""
    photo = data.astronaut()[..., ::-1] // 2 + 64
    clean = np.stack([photo[80:176, 160 + step : 288 + step] for step in range(frames)])
    return clean, np.random.default_rng(0).normal(clean, 10).round().clip(0, 255).astype(np.uint8)


@settings(max_examples=60)
@given(
    frames=st.sampled_from([(), (1,), (3,)]),
    size=st.tuples(st.integers(1, 20), st.integers(1, 20)),
    channels=st.sampled_from([(), (1,), (3,), (4,)]),
    dtype=st.sampled_from(DTYPES),
    order=st.sampled_from(["bgr", "rgb"]),
    choose=st.data(),
)
def test_strength_0_returns_any_array_exactly(frames, size, channels, dtype, order, choose):
    array = random_array(frames + size + channels, dtype)[::-1]
    axis = choose.draw(st.integers(-array.ndim, array.ndim - 1)) if channels else None
    if channels:
        array = np.moveaxis(array, -1, axis)
    result = denoise(array, "live", strength=0, channel_axis=axis, channel_order=order)
    np.testing.assert_array_equal(result, array, strict=True)
    assert not np.shares_memory(result, array)


@pytest.mark.parametrize(
    ("dtype", "scale", "offset"),
    [("u1", 1, 0), ("u2", 200, 0), ("i2", 100, -12_000), ("i4", 1e4, 0), ("f8", 1 / 255, -3)],
)
def test_a_colour_stack_gains_5_db_at_any_scale(dtype, scale, offset):
    clean, noisy = noisy_pan()
    result = denoise((noisy.astype(float) * scale + offset).astype(dtype))
    assert psnr(clean, (result.astype(float) - offset) / scale) > psnr(clean, noisy) + 5


def test_alpha_is_untouched():
    bgra = np.dstack([noisy_pan(1)[1][0], random_array((96, 128), "u1")])
    np.testing.assert_array_equal(denoise(bgra)[..., 3], bgra[..., 3])


def test_live_returns_each_image_at_once_and_reports_the_noise():
    with Denoiser("live") as denoiser:
        assert [len(denoiser.push(image)) for image in noisy_pan()[1]] == [1] * 6
        assert denoiser.sigma == pytest.approx(dict.fromkeys("rgb", 10), rel=0.15)
        assert denoiser.flush() == []


@pytest.mark.parametrize("dtype", ["u1", "f8"])
def test_the_caller_may_reuse_its_buffer(dtype):
    stack = random_array((5, 8, 8), dtype)
    buffer, ready = np.empty_like(stack[0]), []
    with Denoiser(strength=0) as denoiser:
        for buffer[...] in stack:
            ready += denoiser.push(buffer)
        ready += denoiser.flush()
    np.testing.assert_array_equal(ready, stack)


def test_a_stream_has_one_shape_and_the_next_may_have_another():
    with Denoiser("live") as denoiser:
        denoiser.push(np.zeros((8, 8), np.uint8))
        with pytest.raises(UsageError, match=r"\(8, 8\).*\(6, 8\)"):
            denoiser.push(np.zeros((6, 8), np.uint8))
        denoiser.flush()
        assert denoiser.push(np.zeros((6, 8), np.uint8))[0].shape == (6, 8)
    with pytest.raises(UsageError, match="closed"):
        denoiser.push(np.zeros((6, 8), np.uint8))


@pytest.mark.parametrize(
    ("array", "options", "cause"),
    [
        (np.zeros(8), {}, "not an image"),
        (np.zeros((0, 8, 8)), {}, "not an image"),
        (np.zeros((2, 2, 8, 8)), {}, "not an image"),
        (np.zeros((8, 8), bool), {}, "not bool"),
        (np.zeros((8, 8, 2)), {"channel_axis": -1}, "1, 3 or 4"),
        (np.zeros((8, 8, 3)), {"channel_axis": 3}, "no axis 3"),
        (np.zeros((8, 8, 3)), {"channel_order": "yuv"}, "bgr or rgb"),
        (np.zeros((8, 8)), {"strength": -1}, "strength"),
        (np.full((8, 8), np.nan), {}, "(?i)nan|finite"),
    ],
)
def test_nonsense_is_refused_with_its_cause(array, options, cause):
    with pytest.raises(UsageError, match=cause):
        denoise(array, **options)


def test_the_examples_in_the_docstrings():
    assert tuple(doctest.testmod(vdenoise.api.arrays)) == (0, 5)
