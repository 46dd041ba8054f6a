from contextlib import closing

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_array_equal

from tests.scenes import denoised, noisy, pan, psnr, run_frames
from vdenoise.detect.letterbox import find_letterbox
from vdenoise.filters.choice import open_filter
from vdenoise.filters.letterbox import cut_off
from vdenoise.frame import Frame, PixelFormat
from vdenoise.methods.settings import MethodSettings
from vdenoise.settings import Settings

YUV = PixelFormat("yuv", 8, (1, 1))
thickness = st.integers(0, 12)


def boxed(rng, size, letterbox):
    top, bottom, left, right = letterbox
    luma = np.pad(rng.integers(30, 200, size, "u1"), [(top, bottom), (left, right)])
    chroma = np.where(luma, luma, 128)[::2, ::2]
    return Frame((luma, chroma, chroma.copy(), rng.integers(0, 255, luma.shape, "u1")), YUV)


def test_a_letterbox_ends_on_whole_chroma_samples():
    frame = boxed(np.random.default_rng(0), (20, 20), (7, 6, 3, 9))
    assert find_letterbox(frame, None) == (6, 5, 0, 8)


def test_a_published_method_leaves_out_the_same_letterbox_in_every_plane():
    frame, letterbox = boxed(np.random.default_rng(0), (40, 48), (8, 6, 4, 0)), (8, 6, 4, 0)
    with closing(open_filter(Settings(), MethodSettings("intercolor"))) as method:
        (whole,), (alone,) = (method.push(each) for each in (frame, cut_off(frame, letterbox)))
    assert find_letterbox(whole, None) == letterbox
    for inside, expected in zip(cut_off(whole, letterbox).planes, alone.planes, strict=True):
        assert_array_equal(inside, expected)


@given(
    st.tuples(st.integers(2, 20), st.integers(2, 20)),
    st.lists(st.tuples(*[thickness] * 4), min_size=1, max_size=9),
)
def test_every_sample_comes_back_in_its_place_however_the_letterbox_moves(size, history):
    rng, whole = np.random.default_rng(0), np.add(size, 24)
    clip = [boxed(rng, whole - [t + b, a + z], (t, b, a, z)) for t, b, a, z in history]
    for given_frame, frame in zip(clip, run_frames(clip, "balanced", strength=0), strict=True):
        for before, after in zip(given_frame.planes, frame.planes, strict=True):
            assert_array_equal(after, before)


@pytest.mark.parametrize("preset", ["live", "balanced"])
def test_a_picture_that_follows_black_and_grows_into_its_letterbox_is_denoised(preset):
    clean = pan(count=12)
    clip = noisy(clean)
    clip[:2], clip[2:6, :40] = 16, 16
    found = denoised(clip, preset)
    assert (found[:2] == 16).all()
    assert (found[2:6, :40] == 16).all()
    assert psnr(clean[6:, :40], found[6:, :40]).min() > 33
