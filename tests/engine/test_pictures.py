"""Footage that is known to trip video denoisers."""

import cv2
import numpy as np
import pytest

from tests.scenes import PRESETS, denoised, noisy, pan, photo, psnr, run_frames, through_h264
from vdenoise.frame import Frame, PixelFormat

pytestmark = pytest.mark.parametrize("preset", PRESETS)


def test_scenes_do_not_show_through_a_cut(preset):
    clip = noisy(np.concatenate([pan("astronaut", 5), pan("coffee", 5)]))
    alone = np.concatenate([denoised(scene, preset) for scene in np.split(clip, 2)])
    assert psnr(alone, denoised(clip, preset)).min() > 50


def test_a_flash_stays_in_its_frame(preset):
    clean = pan(count=9) * 0.7
    clean[4] += 60
    clip = noisy(clean)
    found = denoised(clip, preset)
    alone = np.concatenate([denoised(part, preset) for part in np.split(clip, [4, 5])])
    assert np.abs((found - clean).mean((1, 2))).max() < 0.3
    assert (psnr(clean, found) > psnr(clean, alone) - 0.3).all()


def test_a_small_faint_object_keeps_its_contrast_and_leaves_no_trail(preset):
    clean, is_object = np.full((16, 160, 192), 100.0), np.zeros((16, 160, 192), bool)
    for time in range(16):
        for top in (21, 58, 96, 131):
            is_object[time, top : top + 8, 8 * time + top // 4 :][:, :8] = True
    contrast = (denoised(noisy(clean + 20 * is_object), preset) - clean) / 20
    assert contrast[is_object].mean() > 0.8
    assert contrast[1:][is_object[:-1]].mean() < 0.08


def test_motion_beyond_the_search_is_no_worse_than_single_frames(preset):
    clean = pan(count=4, step=(35, 60), corner=(20, 20), shape=(96, 128))
    clip = noisy(clean)
    alone = np.concatenate([denoised([frame], preset) for frame in clip])
    assert psnr(clean, denoised(clip, preset)).mean() > psnr(clean, alone).mean() - 0.1


def test_a_pan_of_sixty_pixels_a_frame_at_1080p_is_followed(preset):
    whole = np.tile(photo("astronaut"), (3, 5))[:1080]
    clean = np.array([whole[:, 60 * time :][:, :1920] for time in range(2)])
    clip = noisy(clean)
    assert psnr(clean, denoised(clip, preset))[1] > psnr(clean[1], denoised(clip[1:], preset)) + 0.5


def test_a_letterbox_changes_nothing_and_stays_flat(preset):
    clip = noisy(pan())

    def boxed(frames):
        return np.pad(frames, [(0, 0), (61, 58), (0, 30)], constant_values=16)

    assert (denoised(boxed(clip), preset) == boxed(denoised(clip, preset))).all()


@pytest.mark.parametrize("kind", ["logo", "highlight", "clock"])
def test_parts_without_noise_do_not_hide_the_rest(preset, kind):
    clean = pan(shape=(224, 256))
    clip = noisy(clean)
    covered, is_rest = clip.copy(), np.ones(clip.shape[1:], bool)
    covered[:, 10:75, 13:150] = 255 if kind == "highlight" else 120
    is_rest[2:83, 5:158] = False
    for time, frame in enumerate(covered if kind == "clock" else []):
        cv2.putText(frame, f"12:0{time}", (20, 55), cv2.FONT_HERSHEY_SIMPLEX, 1, 235, 2)
    scores = [
        psnr(clean[:, None, is_rest], denoised(c, preset)[:, None, is_rest])
        for c in (covered, clip)
    ]
    assert scores[0].mean() > scores[1].mean() - 0.3


def test_noise_that_a_codec_froze_is_still_removed(preset, tmp_path):
    clean = np.repeat(pan(count=1, shape=(224, 256)), 16, 0)
    clip = through_h264(noisy(clean, 10, 0.3), 28, tmp_path / "phone.mp4")
    assert psnr(clean, denoised(clip, preset)).mean() > psnr(clean, clip).mean() + 4


def test_white_noise_that_a_codec_mostly_wiped_out_is_removed_too(preset, tmp_path):
    clean = pan("coffee", 24, (0.1, 0.4), (224, 256))
    clip = through_h264(noisy(clean, 8), 26, tmp_path / "phone.mp4")
    assert psnr(clean, denoised(clip, preset)).mean() > psnr(clean, clip).mean() + 3


def test_a_fade_does_not_lag_and_beats_single_frames(preset):
    clean = pan() * np.linspace(1, 0.4, 10)[:, None, None] + 15
    clip = noisy(clean)
    found, alone = denoised(clip, preset), [denoised([frame], preset)[0] for frame in clip]
    assert np.abs((found - 1.0 * clip).mean((1, 2))).max() < 0.1
    assert (psnr(clean, found) > psnr(clean, alone) - 0.3).all()


@pytest.mark.parametrize("kind", ["zoom", "shake"])
def test_zoom_and_shake_are_no_worse_than_single_frames(preset, kind):
    whole, rng = pan(count=1, shape=(400, 400), corner=(20, 20))[0], np.random.default_rng(0)
    if kind == "zoom":
        views = [cv2.resize(whole, None, fx=1.08**t, fy=1.08**t)[100:, 100:] for t in range(6)]
    else:
        views = [whole[y:, x:] for y, x in rng.integers(0, 60, (6, 2))]
    clean = np.array([view[:144, :192] for view in views])
    clip = noisy(clean)
    alone = np.concatenate([denoised([frame], preset) for frame in clip])
    assert (psnr(clean, denoised(clip, preset)) > psnr(clean, alone) - 0.1).all()


def test_one_edge_does_not_bleed_into_the_other(preset):
    clean = np.tile(np.linspace(40, 215, 192), (6, 144, 1))
    error = denoised(noisy(clean), preset) - clean
    assert np.abs(error.mean((0, 1))[[0, 1, -2, -1]]).max() < 1.5


def test_repeated_frames_are_no_fresh_evidence(preset):
    clip, order = noisy(pan(count=8)), [0, 1, 2, 3, 3, 4, 5, 6, 7, 7]
    assert (denoised(clip[order], preset) == denoised(clip, preset)[order]).all()


def test_repeats_that_are_not_exact_do_not_bring_the_noise_back(preset):
    clean, order = pan(count=12), np.repeat(range(12), [1, 1, 1, 2] * 3)
    clip = noisy(clean)
    found = psnr(clean[order], denoised(noisy(clip[order], 0.5, seed=1), preset))
    assert found.mean() > psnr(clean, denoised(clip, preset))[order].mean() - 0.5


def test_a_near_repeat_keeps_what_did_change(preset):
    clip = noisy(pan(count=4))[[0, 1, 2, 3, 3]]
    clip[4, 60:68, 90:98] += 20
    before, after = denoised(clip, preset)[3:, 60:68, 90:98].mean((1, 2))
    assert after - before > 10
    clip = noisy(clip[[0, 1, 2, 2]], 0.5)
    assert (denoised(clip, preset, strength=0) == clip).all()


@pytest.mark.parametrize("sigmas", [(3, 20), (20, 5)])
def test_five_frames_after_a_jump_in_noise_it_is_as_if_the_clip_began_there(preset, sigmas):
    clean = pan(count=16)
    clip = noisy(clean, np.repeat(sigmas, 8)[:, None, None])
    afresh = psnr(clean[13:], denoised(clip[8:], preset)[5:])
    assert (psnr(clean, denoised(clip, preset))[13:] > afresh - 0.3).all()


@pytest.mark.parametrize(("name", "step"), [("astronaut", (0.4, 1.3)), ("text", (2, 0))])
def test_clean_footage_is_left_alone(preset, name, step):
    clip = noisy(pan(name, 8, step, (96, 192), (10, 100)), 0)
    assert psnr(clip, denoised(clip, preset)).mean() > 45


@pytest.mark.parametrize(("ground", "ink"), [(0, 255), (255, 0)])
def test_titles_and_screen_captures_are_left_alone(preset, ground, ink):
    clip = np.full((8, 144, 192), ground, np.uint8)
    for time, frame in enumerate(clip):
        for line in range(3):
            text, corner = f"{7919 * (time + line) ** 3:09}", (8, 20 + 22 * line)
            cv2.putText(frame, text, corner, cv2.FONT_HERSHEY_SIMPLEX, 0.6, ink, 1, cv2.LINE_AA)
        frame[[0, -1], ::2] = frame[::2, [0, -1]] = ink  # a border, so that no side is cropped
    assert psnr(clip, denoised(clip, preset)).min() > 45


@pytest.mark.parametrize("depth", [8, 10])
def test_grey_stays_exactly_neutral_and_as_bright(preset, depth):
    dtype, layout = f"u{-(-depth // 8)}", PixelFormat("yuv", depth, (1, 1))
    clip, neutral = (
        noisy(pan()).astype(dtype) << depth - 8,
        np.full((72, 96), 1 << depth - 1, dtype),
    )
    frames = run_frames([Frame((luma, neutral, neutral), layout) for luma in clip], preset)
    assert all((plane == neutral).all() for frame in frames for plane in frame.planes[1:])
    drift = np.mean([frame.planes[0] for frame in frames]) - clip.mean()
    assert abs(drift) < 0.1 * (1 << depth - 8)


@pytest.mark.parametrize("count", [1, 2, 3])
def test_every_frame_of_a_short_clip_gains_four_decibels(preset, count):
    clean = pan(count=count)
    clip = noisy(clean)
    assert (psnr(clean, denoised(clip, preset)) > psnr(clean, clip) + 4).all()


def test_a_long_still_scene_neither_drifts_nor_blurs(preset):
    clean = np.repeat(pan(count=1, shape=(64, 96)), 300, 0)
    found = psnr(clean, denoised(noisy(clean), preset))
    assert found[250:280].mean() > found[20:50].mean() - 0.3
