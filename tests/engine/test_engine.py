from dataclasses import replace
from fractions import Fraction
from itertools import repeat

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

from tests.scenes import GRAY, PRESETS, denoised, noisy, pan, psnr, run, run_frames, yuv_clip
from vdenoise.compute import planes as compute_planes
from vdenoise.compute import workers
from vdenoise.compute.planes import PaddedPlane
from vdenoise.engine import Engine
from vdenoise.engine.presets import MAX_SPEED_LEVEL, PRESET_CONFIGS
from vdenoise.errors import UsageError
from vdenoise.frame import Controls, Frame, PixelFormat
from vdenoise.kernels.planes import padded_shape
from vdenoise.settings import Settings


def samples(frames, planes=slice(None)):
    return np.concatenate([plane.ravel() for frame in frames for plane in frame.planes[planes]])


@pytest.mark.parametrize("preset", PRESETS)
def test_the_result_does_not_depend_on_threads_or_overlap(preset, monkeypatch):
    monkeypatch.setattr("vdenoise.compute.planes.SAMPLES_PER_ROUND", 2000)
    clip = yuv_clip(18, (216, 128))
    expected = samples(run_frames(clip, preset, threads=1))
    assert_array_equal(samples(run_frames(clip, preset, threads=2)), expected)
    with Engine(Settings(preset, threads=5), "overlapped") as engine:
        for _ in range(2):  # nor on an earlier stream
            frames = [ready for frame in clip for ready in engine.push(frame)]
            assert_array_equal(samples([*frames, *engine.flush()]), expected)


@pytest.mark.parametrize(("preset", "delay"), [("live", 0), ("balanced", 16), ("best", 24)])
def test_frames_come_out_in_order_after_a_bounded_delay(preset, delay):
    clip, times = noisy(pan(count=60, shape=(24, 32))), []
    with Engine(Settings(preset)) as engine:
        for time, plane in enumerate(clip):
            times += [f.time for f in engine.push(Frame((plane,), GRAY, Fraction(time)))]
            assert len(times) == max(time + 1 - delay, 0)
        assert times + [frame.time for frame in engine.flush()] == list(range(60))


def test_each_slower_preset_is_cleaner():
    clean = pan(count=12)
    live, balanced, best = (psnr(clean, denoised(noisy(clean), p)).mean() for p in PRESETS)
    assert 37 < live < balanced - 0.8 < best - 0.8


@pytest.mark.parametrize("preset", ["balanced", "best"])
def test_quality_does_not_pulse_where_backward_passes_meet(preset, monkeypatch):
    clean = pan(count=2 * PRESET_CONFIGS[preset].chunk + 10, shape=(96, 128))
    in_chunks = psnr(clean, denoised(noisy(clean), preset))
    monkeypatch.setitem(PRESET_CONFIGS, preset, replace(PRESET_CONFIGS[preset], chunk=len(clean)))
    assert (psnr(clean, denoised(noisy(clean), preset)) - in_chunks).max() < 0.5


@pytest.mark.parametrize("preset", PRESETS)
def test_tiles_leave_no_seams(preset, monkeypatch):
    clip = yuv_clip(3, (216, 128))
    in_one_piece = samples(run_frames(clip, preset))
    monkeypatch.setattr("vdenoise.compute.planes.SAMPLES_PER_ROUND", 1)
    assert_array_equal(samples(run_frames(clip, preset, threads=4)), in_one_piece)


@pytest.mark.parametrize("preset", PRESETS)
def test_blocks_leave_no_pattern(preset):
    error = np.square(denoised(noisy(np.full((6, 200, 640), 128)), preset) - 128.0)
    by_place_in_block = error[:, 8:-8, 8:-8].reshape(6, 23, 8, 78, 8).mean((0, 1, 3))
    assert by_place_in_block.max() < 1.25 * by_place_in_block.mean()


def test_strength_scales_what_is_removed():
    clip = noisy(pan())
    removed = [np.std(clip - 1.0 * denoised(clip, strength=s)) for s in (0, 0.3, 0.6, 1, 2)]
    assert removed[0] == 0
    assert (np.diff(removed) > 0.2).all()
    # What the best estimate removes and the error that it leaves add up to the noise.
    left = np.std(denoised(clip) - pan())
    assert np.hypot(removed[3], left) == pytest.approx(10, rel=0.03)


def test_luma_and_chroma_have_their_own_strengths():
    clip, luma, chroma = yuv_clip(), slice(1), slice(1, 3)
    both = run_frames(clip)
    no_chroma, no_luma = (
        run_frames(clip, chroma_strength=0),
        run_frames(clip, strength=0, chroma_strength=1),
    )
    assert_array_equal(samples(no_chroma, chroma), samples(clip, chroma))
    assert_array_equal(samples(no_chroma, luma), samples(both, luma))
    assert_array_equal(samples(no_luma, luma), samples(clip, luma))
    assert_array_equal(samples(no_luma, chroma), samples(both, chroma))


@pytest.mark.parametrize("grain", [0.3, 1])
def test_grain_keeps_that_share_of_what_would_be_removed(grain):
    clip = noisy(pan(count=4))
    expected = (1 - grain) * denoised(clip) + grain * clip
    assert_allclose(denoised(clip, grain=grain), expected, atol=1)


@pytest.mark.parametrize(
    ("depth", "gain", "dtype"),
    [(10, 4, "u2"), (16, 256, "u2"), (None, 1e-25, "f4"), (None, -1e25, "f4")],
)
def test_depth_and_scale_change_nothing(depth, gain, dtype):
    clean = pan(count=5)
    clip = noisy(clean)
    frames = run_frames(
        [Frame((p.astype(dtype) * gain,), PixelFormat("gray", depth)) for p in clip]
    )
    found = psnr(clean, np.array([frame.planes[0] for frame in frames], float) / gain)
    assert_allclose(found, psnr(clean, denoised(clip)), atol=0.15)
    assert frames[-1].sigma["y"] == pytest.approx(10 * abs(gain), rel=0.05)


@pytest.mark.filterwarnings("error")
@settings(max_examples=60)
@given(
    st.sampled_from(PRESETS),
    st.tuples(st.integers(1, 70), st.integers(1, 70)),
    st.sampled_from([(0, 0), (0, 1), (1, 1), (0, 2), (2, 2)]),
    st.integers(1, 4),
    st.sampled_from([0, 1, 60]),
    st.sampled_from([0, 128, 1023]),
)
def test_any_size_comes_back_with_its_brightness(preset, shape, subsampling, count, sigma, level):
    small = tuple(-(-size >> halvings) for size, halvings in zip(shape, subsampling, strict=True))
    rng, layout = np.random.default_rng(0), PixelFormat("yuv", 10, subsampling)

    def plane(size):
        return rng.normal(level, sigma, size).round().clip(0, 1023).astype(np.uint16)

    clip = [Frame(tuple(map(plane, (shape, small, small, shape))), layout) for _ in range(count)]
    frames = run_frames(clip, preset)
    assert [[p.shape for p in f.planes] for f in frames] == [[shape, small, small, shape]] * count
    assert_array_equal(samples(frames, slice(3, 4)), samples(clip, slice(3, 4)))
    assert abs(samples(frames).mean() - samples(clip).mean()) <= sigma / 2
    assert np.isfinite([sigma for frame in frames for sigma in frame.sigma.values()]).all()


def test_a_frame_of_another_size_is_refused():
    with pytest.raises(UsageError, match="one size and format"):
        run([np.zeros((8, 8), np.uint8), np.zeros((8, 9), np.uint8)])


def test_a_sample_that_is_not_finite_is_named():
    plane = np.zeros((8, 8), np.float32)
    plane[2, 5] = np.nan
    with pytest.raises(UsageError, match="row 2, column 5 of plane y is nan"):
        run_frames([Frame((plane,), PixelFormat("gray", None))])


@pytest.mark.parametrize(("may_round", "most"), [(False, 0.002), (True, 0.01)])
def test_a_disturbance_dies_away(may_round, most, monkeypatch):
    """With coarse motion found against the running average, 0.07 of it would stay.

    In float16, two averages can stay a last bit apart.
    """
    if not may_round:
        monkeypatch.setattr("vdenoise.engine.channels.has_float16", lambda: False)
    clean = pan("moon", count=60, step=(1.3, 3.1))
    one, other = noisy(clean, 20, blur=0.5), noisy(clean, 20, blur=0.5, seed=5)
    other[1:] = one[1:]
    scores = [psnr(clean, denoised(clip, "live"))[40:] for clip in (one, other)]
    assert np.abs(np.subtract(*scores)).max() < 0.05
    # SURE-LET's weights are meant to remember, and do not feed back. Nothing else may remember.
    monkeypatch.setattr("vdenoise.engine.sure.LIMIT", 0)
    difference = denoised(one, "live").astype(int) - denoised(other, "live")
    assert np.square(difference[40:]).mean() < most


def test_each_speed_level_costs_a_little_and_holds_no_frame_back():
    clean, scores = pan(count=10), []
    for speed_level in range(MAX_SPEED_LEVEL + 1):
        frames = [Frame((p,), GRAY) for p in noisy(clean)]
        controls = repeat(Controls(speed_level=speed_level))
        with Engine(Settings("live")) as engine:
            out = [only.planes[0] for (only,) in map(engine.push, frames, controls)]
        scores.append(psnr(clean, out).mean())
    assert all(-1 < step < 0 for step in np.diff(scores))


@pytest.mark.parametrize("speed_level", range(1, MAX_SPEED_LEVEL + 1))
def test_raised_speed_levels_follow_a_change_of_gain_in_every_plane(speed_level):
    clip, rng = yuv_clip(9), np.random.default_rng(5)
    for index, frame in enumerate(clip):
        added = 20 * (index >= 4)
        planes = tuple(noisy(plane, added, seed=rng.integers(99)) for plane in frame.planes)
        clip[index] = replace(frame, planes=planes)
    last = run_frames(clip, controls=repeat(Controls(speed_level=speed_level)))[-1]
    assert_allclose(list(last.sigma.values()), np.hypot(10, 20), rtol=0.1)


@pytest.mark.parametrize("start", [8, 9])
def test_every_plane_follows_a_sudden_change_of_gain_on_its_first_frame(start):
    clip = yuv_clip(start + 1)
    planes = tuple(noisy(plane, 15, seed=9 + k) for k, plane in enumerate(clip[-1].planes))
    last = run_frames([*clip[:-1], replace(clip[-1], planes=planes)])[-1]
    assert min(last.sigma.values()) > 13


def test_a_frame_may_bring_strengths_of_its_own():
    clip = yuv_clip(4)
    controlled = run_frames(clip, controls=repeat(Controls(strengths=(2, 0.5))))
    expected = run_frames(clip, strength=2, chroma_strength=0.5)
    assert_array_equal(samples(controlled), samples(expected))
    controls = [Controls()] * 4 + [Controls(strengths=(0, 0))]
    *_, repeated = run_frames([*clip, clip[-1]], controls=controls)
    assert_array_equal(samples([repeated]), samples(clip[-1:]))


@pytest.mark.parametrize(("preset", "held"), [("balanced", 16), ("best", 24)])
def test_the_backward_pass_frees_each_plane_that_it_replaces(preset, held, monkeypatch):
    made, make = [], compute_planes._aligned_zeros
    monkeypatch.setattr(
        compute_planes, "_aligned_zeros", lambda *kind: made.append(kind[0]) or make(*kind)
    )
    clip = noisy(pan(count=60, shape=(88, 200)))
    run_frames([Frame((plane,), GRAY) for plane in clip], preset, threads=1)
    assert held <= made.count(padded_shape(88, 200)) <= held + 8


@pytest.mark.parametrize(
    ("shape", "threads", "is_shared"),
    [((144, 192), None, False), ((144, 192), 2, True), ((288, 352), None, True)],
)
def test_small_frames_get_one_thread_unless_more_are_asked_for(
    monkeypatch, shape, threads, is_shared
):
    monkeypatch.setattr("os.sched_getaffinity", lambda process: {0, 1}, raising=False)
    batches, batch = [], workers._Batch
    monkeypatch.setattr(workers, "_Batch", lambda *given: batches.append(1) or batch(*given))
    run(noisy(pan(count=2, shape=shape)), threads=threads)
    assert bool(batches) == is_shared


@pytest.mark.parametrize("preset", PRESETS)
@pytest.mark.parametrize("shape", [(67, 125), (72, 130), (21, 9)])
def test_what_reused_memory_held_does_not_show(preset, shape, monkeypatch):
    clip = noisy(pan(count=4, shape=shape))
    expected, blank = [denoised(each, preset) for each in (clip, clip[:1])], PaddedPlane.__init__

    def spoil(plane, *arguments):
        blank(plane, *arguments)
        plane.data.view(np.uint8)[:] = 255  # NaN, in either storage

    monkeypatch.setattr(PaddedPlane, "__init__", spoil)
    for each, result in zip((clip, clip[:1]), expected, strict=True):
        assert np.array_equal(denoised(each, preset), result)


@pytest.mark.parametrize("preset", PRESETS)
def test_float16_costs_no_quality_on_a_bright_still_scene_with_little_noise(preset, monkeypatch):
    clean = pan(count=1).repeat(30, 0) / 3 + 160
    clip = noisy(clean, 2)
    rounded = denoised(clip, preset)
    monkeypatch.setattr("vdenoise.engine.channels.has_float16", lambda: False)
    exact = denoised(clip, preset)
    assert psnr(clean, rounded).mean() > psnr(clean, exact).mean() - 0.15
    assert rounded.mean() == pytest.approx(exact.mean(), abs=0.01)
