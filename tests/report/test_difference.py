import numpy as np
import pytest

from vdenoise.frame import Frame, PixelFormat
from vdenoise.report.scores.difference import describe_difference

RAMP = np.tile(np.arange(256, dtype=np.float32), (256, 1))


def describe(gap):
    grey = PixelFormat("gray", None)
    return describe_difference(Frame((RAMP,), grey), Frame((RAMP + gap,), grey))["y"]


def test_white_noise_that_grows_with_brightness():
    found = describe(np.random.default_rng(0).standard_normal(RAMP.shape) * (4 + RAMP / 32))
    levels, sigmas = np.transpose(found.by_brightness)
    assert sigmas == pytest.approx(4 + levels / 32, rel=0.04)
    assert list(found.subbands.values()) == pytest.approx([found.sigma] * 9, rel=0.08)


def test_stripes_fall_in_one_subband():
    bands = describe(np.resize([3, 3, -3, -3], (256, 1))).subbands
    assert {name: value for name, value in bands.items() if value} == {"medium horizontal": 12}
