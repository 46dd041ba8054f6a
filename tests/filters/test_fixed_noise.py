from functools import cache

import numpy as np
import pytest
from numpy.testing import assert_array_equal
from scipy.ndimage import convolve, gaussian_filter

from tests.filters.footage import lumas_of, notes_of, with_notes, wrapped_only
from tests.jobs.clips import in_segments, lumas, single_pass, write_gray
from tests.scenes import GRAY, denoised, noisy, pan, psnr
from vdenoise.filters.fixed_noise import FIXED_PATTERN, HOT_PIXELS
from vdenoise.frame import Frame, PixelFormat

SHAPE = 144, 192
HOT = np.random.default_rng(3).random(SHAPE) < 0.002
PATTERN = np.random.default_rng(4).normal(0, 7, SHAPE)


@cache
def moving(count=20):
    return 0.6 * pan(count=count, step=(0.5, 1.5), corner=(20, 60))


def still(count=20):
    return np.repeat(moving()[-1:], count, 0)


def left(clean, found, fault):
    """The share of a fault that is still there."""
    return float(((found - clean).mean(0) * fault).sum() / np.square(fault).sum())


@pytest.mark.parametrize(
    ("fault", "most"),
    [
        (90.0 * HOT, 0.1),
        (-60.0 * HOT, 0.2),
        (convolve(120.0 * HOT, np.outer([0.4, 1, 0.4], [0.4, 1, 0.4])), 0.3),
    ],
    ids=["hot", "dead", "demosaiced"],
)
def test_faulty_pixels_under_a_moving_picture_are_filled_in(fault, most):
    frames = wrapped_only(noisy(moving() + 30 + fault, 6))
    assert notes_of(frames) == {HOT_PIXELS}
    assert left(moving() + 30, lumas_of(frames), fault) < most


def test_one_hot_pixel_in_one_colour_of_deep_footage():
    clip = np.stack([noisy(moving(), 3, seed=each).astype("u2") * 200 for each in range(3)], 1)
    clip[:, 2, 70, 90] = 65535
    frames = wrapped_only(Frame(tuple(each), PixelFormat("rgb", 16)) for each in clip)
    changed = np.array([frame.planes for frame in frames]) != clip
    assert np.argwhere(changed.any(0)).tolist() == [[2, 70, 90]]


@pytest.mark.parametrize("blur", [0, 2])
def test_on_a_still_camera_they_may_be_stars(blur):
    """Even as something passes in front, the light changes, and the noise is blotchy."""
    clean = (still() * 0.2 + 90 * HOT + PATTERN + 30) * np.linspace(1, 1.3, 20)[:, None, None]
    clean[:, 100:] = moving()[:, 100:]
    noise = gaussian_filter(np.random.default_rng(0).normal(size=clean.shape), (0, blur, blur))
    clip = noisy(clean + 6 * noise / noise.std(), 0)
    assert_array_equal(lumas_of(wrapped_only(clip)), clip)


def test_the_dots_of_a_caption_stay():
    clip = noisy(moving() + 90 * HOT, 4)
    clip[:, 60:69, [80, 81, 88, 89]] = clip[:, [62, 66], 84] = 255
    assert_array_equal(lumas_of(wrapped_only(clip))[:, [62, 66], 84], 255)


def test_a_fixed_pattern_under_a_pan_costs_no_more_than_fresh_noise():
    found, notes = with_notes(noisy(moving() + PATTERN, 7))
    fresh = denoised(noisy(moving(), 10), "balanced")
    assert notes == {FIXED_PATTERN}
    assert psnr(moving(), found).mean() > psnr(moving(), fresh).mean() - 0.7


@pytest.mark.parametrize("line", [np.s_[:1], np.s_[:, :1]], ids=["columns", "rows"])
def test_stripes_are_a_fixed_pattern_too(line):
    stripes = np.broadcast_to(PATTERN[line], SHAPE)
    assert left(moving(), lumas_of(wrapped_only(noisy(moving() + stripes, 5))), stripes) < 0.25


def test_what_a_pan_has_shown_is_removed_after_it_and_not_from_another_camera():
    clean = np.concatenate([moving(), still(30), still(3)[:, ::-1]])
    clip = noisy(clean + (PATTERN + 90 * HOT) * (np.arange(53) < 50)[:, None, None], 5)
    frames = wrapped_only(clip, preset="live")
    assert [set(frames[each].notes) for each in (14, 49)] == [set(), {HOT_PIXELS, FIXED_PATTERN}]
    assert left(clean[40:50], lumas_of(frames[40:50]), PATTERN + 90 * HOT) < 0.3
    assert FIXED_PATTERN not in notes_of(frames[50:])


def test_a_pan_may_come_late():
    clean = np.concatenate([np.repeat(moving()[:1], 64, 0), moving()])
    frames = wrapped_only(noisy(clean + 90 * HOT, 5))
    assert (frames[70].notes, frames[80].notes) == ((), (HOT_PIXELS,))


def test_floats_are_mended_too():
    clip = (noisy(moving() + PATTERN + 90 * HOT, 5) * 1e-6).astype("f4")
    frames = wrapped_only(Frame((each,), PixelFormat("gray", None)) for each in clip)
    assert left(moving(), lumas_of(frames) * 1e6, PATTERN + 90 * HOT) < 0.25


@pytest.mark.parametrize("options", [{"strength": 0}, {"sigma": 0}])
def test_no_denoising_means_no_mending(options):
    clip = noisy(moving() + PATTERN + 90 * HOT, 5)
    frames = wrapped_only((Frame((each,), GRAY) for each in clip), **options)
    assert_array_equal(lumas_of(frames), clip)


def test_a_checkpoint_keeps_what_was_learned(tmp_path):
    clip = noisy(np.concatenate([moving(), moving()[::-1]]) + PATTERN + 90 * HOT, 5)
    source = write_gray(tmp_path / "in.y4m", clip)
    single_pass(source, tmp_path / "whole.y4m", threads=1)
    in_segments(1, source, tmp_path / "parts.y4m", threads=1)
    assert_array_equal(lumas(tmp_path / "parts.y4m"), lumas(tmp_path / "whole.y4m"))
