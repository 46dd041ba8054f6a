from dataclasses import replace

import numpy as np
import pytest

from vdenoise.media.arrays import Layout, find_channel_axis


@pytest.mark.parametrize(
    ("shape", "axis"),
    [((8, 3), None), ((8, 8, 3), 2), ((8, 8, 4), 2), ((3, 8, 8), None), ((2, 8, 8, 3), 3)],
)
def test_a_last_axis_of_3_or_4_is_colour(shape, axis):
    assert find_channel_axis(shape, "auto") == axis


@pytest.mark.parametrize(("order", "planes"), [("bgr", [3, 2, 1, 4]), ("rgb", [1, 2, 3, 4])])
def test_planes_are_red_green_blue_alpha(order, planes):
    image = np.array([[[1, 2, 3, 4]]], np.uint8)
    frame = Layout.of(image, "auto", order).to_frame(image)
    assert [plane.item() for plane in frame.planes] == planes


def test_signed_samples_keep_their_order():
    image = np.array([[-32768, -1, 0, 32767]], np.int16)
    [plane] = Layout.of(image, None, "bgr").to_frame(image).planes
    assert plane.tolist() == [[0, 32767, 32768, 65535]]


def test_wide_integers_stop_at_the_ends_of_their_range():
    image = np.array([[1, 100, 2**32 - 2]], np.uint32)
    layout = Layout.of(image, None, "bgr")
    frame = layout.to_frame(image)
    changed = replace(frame, planes=(frame.planes[0] + np.float32([-5, 2.6, 1024]),))
    assert layout.to_image(changed).tolist() == [[0, 103, 2**32 - 1]]
