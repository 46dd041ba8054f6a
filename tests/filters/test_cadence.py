from functools import cache

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_array_equal

from tests.filters.footage import lumas_of, notes_of, pulled_down, with_notes, wrapped_only
from tests.jobs.clips import denoise, in_segments, lumas, single_pass, write_gray
from tests.scenes import denoised, noisy, pan, psnr, through_h264
from vdenoise import Denoiser
from vdenoise.filters.cadence import INTERLACING, TELECINE

SHAPE = 96, 128


@cache
def film(name="astronaut", count=20, step=(0.3, 2.5)):
    """Clean, grainy, and denoised as whole frames."""
    clean = pan(name, count, step, SHAPE)
    return clean, noisy(clean), denoised(noisy(clean), "balanced")


@cache
def interlaced(count=40):
    moments = noisy(pan(count=2 * count, step=(0, 3), shape=SHAPE, corner=(60, 10)), 5)
    return pulled_down(moments, cadence=(1,))


def behind(clean, best, found):
    return psnr(clean, best).mean() - psnr(clean, found).mean()


@pytest.mark.parametrize(
    ("first", "phase", "cadence", "order"),
    [
        (0, 0, (2, 3), None),
        (1, 2, (2, 3), None),
        (0, 3, (2, 3), "tff"),
        (1, 1, (2, 3, 3, 2), "bff"),
    ],
)
def test_telecine_is_denoised_as_well_as_its_film(first, phase, cadence, order):
    clean, video, best = (pulled_down(each, first, cadence)[phase:] for each in film())
    found, notes = with_notes(video, field_order=order)
    assert notes == {TELECINE}
    assert behind(clean, best, found) < 0.5


def test_the_output_repeats_the_fields_that_the_input_does():
    video = pulled_down(film()[1])
    found, _ = with_notes(video)
    for parity in 0, 1:
        before, after = (
            (np.diff(x[:, parity::2], axis=0) == 0).all((1, 2)) for x in (video, found)
        )
        assert before.sum() >= 4
        assert_array_equal(after, before)


def test_fields_shifted_throughout_are_matched_too():
    clean, video, best = (pulled_down(each, cadence=(1, *[2] * 19)) for each in film())
    assert behind(clean, best, with_notes(video)[0]) < 0.5


@pytest.mark.parametrize(("end", "start"), [(18, 3), (19, 0), (20, 2)])
def test_an_edit_may_break_the_cadence(end, start):
    clean, video, best = (
        np.concatenate([pulled_down(one)[:end], pulled_down(other)[start:]])
        for one, other in zip(film(), film("coffee", 12), strict=True)
    )
    found, _ = with_notes(video)
    assert behind(clean, best, found) < 0.6
    assert (psnr(clean, best) - psnr(clean, found)).max() < 3.5


def test_coded_telecine_is_found(tmp_path):
    clean = pulled_down(film()[0])
    video = through_h264(pulled_down(film()[1]), 22, tmp_path / "coded.mkv")
    found, notes = with_notes(video)
    assert notes == {TELECINE}
    assert behind(clean, with_notes(video, field_order="progressive")[0], found) < -0.5


def test_a_caption_on_a_repeated_field_survives():
    video = pulled_down(film()[1])
    video[7, 40:42, 60:64] = 255  # its top field repeats frame 6's
    assert with_notes(video)[0][7, 40, 60:64].min() == 255


def test_unflagged_interlacing_comes_out_as_if_it_were_flagged():
    found, notes = with_notes(interlaced()[:18])
    flagged, none = with_notes(interlaced()[:18], field_order="tff")
    assert (notes, none) == ({INTERLACING}, set())
    assert_array_equal(found, flagged)


@pytest.mark.parametrize("clip", [interlaced, lambda: pulled_down(film()[1])])
def test_progressive_overrules_what_is_found(clip):
    assert notes_of(wrapped_only(clip(), True, field_order="progressive")) == set()


@pytest.mark.parametrize("step", [(0, 0), (0, 6), (1, 0), (0.5, 1), (-2, 3)])
@pytest.mark.parametrize("sigma", [0, 20])
def test_progressive_video_is_left_whole(step, sigma):
    clip = noisy(pan("camera", 17, step, SHAPE, (200, 200)), sigma)
    clip[8:] = clip[8:, ::-1]  # a cut
    clip[:, :, :40] = noisy(np.resize([60, 160], (17, 40, 96)).swapaxes(1, 2), sigma)  # stripes
    assert notes_of(wrapped_only(np.repeat(clip, np.resize([1, 1, 1, 2], 17), 0))) == set()


def mixed():
    return np.concatenate([film("coffee", 12)[1], interlaced(), pulled_down(film()[1])])


def test_video_and_film_may_follow_each_other():
    frames = wrapped_only(mixed())
    assert [frames[each].notes for each in (5, 45, 70)] == [(), (INTERLACING,), (TELECINE,)]


@settings(max_examples=15)
@given(st.integers(0, 76), st.integers(0, 76), st.booleans(), st.sampled_from(["live", "best"]))
def test_every_sample_comes_back_in_its_place_wherever_the_edit(end, start, is_flagged, preset):
    clip = np.concatenate([mixed()[:end], mixed()[start:]])[:, :95]
    assert_array_equal(lumas_of(wrapped_only(clip, is_flagged, preset)), clip)


def test_the_live_preset_holds_no_frame_back():
    with Denoiser("live") as denoiser:
        assert {len(denoiser.push(each)) for each in pulled_down(film()[1])} == {1}
        assert denoiser.notes == (TELECINE.text,)


def test_a_file_says_so_once(tmp_path):
    source, said = write_gray(tmp_path / "in.y4m", pulled_down(film()[1])), []
    denoise(source, tmp_path / "out.y4m", on_note=said.append)
    assert said == [TELECINE.text]


@pytest.mark.parametrize("tags", ["Ip", "It"])
def test_segments_go_on_with_what_was_found(tmp_path, tags):
    """The joins fall in video, and between the two shifted frames of a cycle."""
    clip = np.pad(mixed(), [(0, 0), (10, 6), (0, 0)], constant_values=16)
    source, said = write_gray(tmp_path / "in.y4m", clip, tags=tags), []
    single_pass(source, tmp_path / "whole.y4m", threads=1)
    in_segments("30/25", source, tmp_path / "parts.y4m", threads=1, on_note=said.append)
    whole, parts = lumas(tmp_path / "whole.y4m"), lumas(tmp_path / "parts.y4m")
    assert psnr(whole, parts).min() > 44
    assert said.count(TELECINE.text) == 1
