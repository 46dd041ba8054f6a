"""A profile's file, and its conversions."""

import json

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from vdenoise.frame import PixelFormat
from vdenoise.noise.conversion import convert
from vdenoise.noise.model import TRAITS
from vdenoise.noise.profile import ChannelProfile, NoiseProfile
from vdenoise.noise.spectrum import WHITE, halved_spectra

YUV = PixelFormat("yuv", 8, (1, 1))


def channel(*sigmas):
    traits, swing = np.linspace(0.1, 0.5, len(TRAITS)), np.array([0.9, 1.2])
    return ChannelProfile(np.r_[16.0, 235], np.array(sigmas), halved_spectra(WHITE), traits, swing)


PROFILE = NoiseProfile(YUV, False, (channel(4.0, 8), channel(2.0, 2), channel(3.0, 3)))


def assert_same(one, other):
    assert (one.format, one.is_full_range) == (other.format, other.is_full_range)
    for a, b in zip(one.channels, other.channels, strict=True):
        for name, values in vars(a).items():
            np.testing.assert_allclose(values, getattr(b, name), rtol=1e-4, err_msg=name)


def test_the_file_has_a_version_and_gives_the_profile_back():
    assert json.loads(PROFILE.to_json())["version"] == 1
    assert_same(NoiseProfile.from_json(PROFILE.to_json()), PROFILE)


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("{", "", "is not a noise profile"),
        ('"kind"', '"sort"', "is not a noise profile"),
        ('"version": 1', '"version": 2', "version 2; this release reads 1"),
        ('"depth": 8', '"depth": 99', "format is unknown"),
        ('"swing"', '"sway"', "lacks 'swing'"),
        ('"u":', '"w":', "lacks 'u'"),
        ("[4.0, 8.0]", "[4.0, NaN]", "sigmas are out of range"),
        ("[4.0, 8.0]", "[4.0, -8]", "sigmas are out of range"),
        ("[4.0, 8.0]", "[4.0]", "too few"),
        ("[4.0, 8.0]", "{}", "damaged"),
        ("[16.0, 235.0]", "[235, 16]", "do not rise"),
    ],
)
def test_a_damaged_file_is_explained(old, new, cause):
    with pytest.raises(ValueError, match=cause):
        NoiseProfile.from_json(PROFILE.to_json().replace(old, new, 1))


@pytest.mark.parametrize(
    ("depth", "is_full", "levels", "luma", "chroma"),
    [
        (10, None, [64, 940], 4, 4),
        (8, True, [0, 255], 255 / 219, 255 / 224),
        (16, True, [0, 65535], 65535 / 219, 65535 / 224),
        (None, None, [16, 235], 1, 1),
    ],
)
def test_depth_and_range_scale_the_levels_and_the_sigmas(depth, is_full, levels, luma, chroma):
    y, u, _ = convert(PROFILE, PixelFormat("yuv", depth, (1, 1)), is_full).channels
    assert y.levels == pytest.approx(levels)
    assert u.levels == pytest.approx(levels)
    assert y.sigmas == pytest.approx([4 * luma, 8 * luma])
    assert u.sigmas == pytest.approx([2 * chroma] * 2)


@given(st.integers(8, 16), st.booleans())
def test_converting_there_and_back_changes_nothing(depth, is_full):
    there = convert(PROFILE, PixelFormat("yuv", depth, (1, 1)), is_full)
    assert_same(convert(there, YUV, False), PROFILE)


def test_grey_has_luma_alone_either_way():
    grey = convert(PROFILE, PixelFormat("gray", 8), False)
    back = NoiseProfile.from_json(convert(grey, YUV).to_json())
    assert_same(back, NoiseProfile(YUV, False, PROFILE.channels[:1]))
