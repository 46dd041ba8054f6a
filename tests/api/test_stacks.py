"""`denoise_iter`, and `denoise` with named axes, an output on disk and progress."""

import gc
import threading
import tracemalloc
import weakref
from itertools import count, islice

import dask.array
import numpy as np
import pytest
import zarr
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.jobs.clips import write_gray
from tests.videos import psnr
from vdenoise import Denoiser, UsageError, denoise, denoise_iter, measure_file

CHEAP = {"method": "mmse", "sigma": 10, "threads": 1}


def noisy(*shape, dtype="u2"):
    return np.random.default_rng(0).normal(100, 10, shape).astype(dtype)


@pytest.mark.parametrize(
    ("stack", "options"),
    [
        (noisy(20, 24, 32), {}),
        (noisy(4, 24, 32, 4, dtype="u1"), {"preset": "live", "channel_order": "rgb"}),
        (noisy(3, 24, 32, dtype="f8"), {"method": "mmse", "levels": 2}),
    ],
)
def test_an_iterator_gives_the_samples_of_a_stack_even_from_one_buffer(stack, options):
    def in_one_buffer():
        buffer = np.empty_like(stack[0])
        for buffer[...] in stack:
            yield buffer

    found = np.array([*denoise_iter(in_one_buffer(), **options)])
    np.testing.assert_array_equal(found, denoise(stack, **options), strict=True)
    assert found[..., :3].std() < 5


@pytest.mark.parametrize(("preset", "ahead"), [("live", 0), ("balanced", 16)])
def test_an_endless_iterator_is_read_no_further_than_the_look_ahead(preset, ahead):
    taken, random = count(), np.random.default_rng(0)
    clean = denoise_iter((random.normal(100, 10, (16, 16)) for _ in taken), preset)
    assert repr(taken) == "count(0)"
    returned = [weakref.ref(image) for image in islice(clean, 3)]
    assert 3 <= next(taken) <= 3 + ahead
    assert returned[0]() is None


@pytest.mark.parametrize("taken", [0, 1])
def test_a_dropped_iterator_stops_its_threads(taken):
    before = {*threading.enumerate()}
    clean = denoise_iter(noisy(3, 16, 16), "live", threads=3)
    list(islice(clean, taken))
    started = {*threading.enumerate()} - before
    del clean
    gc.collect()
    for thread in started:
        thread.join(30)
    assert started and not any(thread.is_alive() for thread in started)


def test_an_iterator_refuses_options_at_once_and_an_image_when_it_comes():
    with pytest.raises(UsageError, match="strength must be 0 or more"):
        denoise_iter([], strength=-1)
    assert list(denoise_iter([])) == []
    clean = denoise_iter([noisy(8, 8), noisy(8, 9)], **CHEAP)
    with pytest.raises(UsageError, match=r"this one is uint16 of shape \(8, 9\)"):
        list(clean)


def test_four_channels_are_denoised_apart_and_none_is_alpha():
    stack = noisy(3, 32, 32, 4) * np.array([1, 50, 3, 200], "u2")
    apart = np.stack([denoise(stack[..., channel], "live") for channel in range(4)], -1)
    assert np.array_equal(denoise(stack, "live", axes="TYXC"), apart)
    assert apart[..., 3].std() < stack[..., 3].std() / 2
    assert np.array_equal(denoise(stack, "live", axes="TYXS"), denoise(stack, "live"))


@pytest.mark.parametrize(("shape", "along"), [((3, 2, 2), 0), ((2, 3, 4), 1), ((2, 2, 1), 0)])
def test_the_longest_axis_but_channels_gives_an_image_its_neighbours(shape, along):
    stack = noisy(*shape, 24, 24)
    found = np.moveaxis(denoise(stack, "live", axes="TZCYX"), along, 2)
    for place in np.ndindex(found.shape[:2]):
        assert np.array_equal(found[place], denoise(np.moveaxis(stack, along, 2)[place], "live"))


@settings(max_examples=15)
@given(
    st.sets(st.sampled_from("TCS")).flatmap(lambda some: st.permutations([*sorted(some), *"YX"]))
)
def test_the_order_of_the_axes_does_not_matter(letters):
    sizes = {"T": 3, "C": 2, "Y": 9, "X": 12, "S": 3}
    usual = [letter for letter in sizes if letter in letters]
    stack, order = noisy(*map(sizes.get, usual)), [*map(usual.index, letters)]
    expected = denoise(stack, "live", sigma=10, axes="".join(usual)).transpose(order)
    found = denoise(stack.transpose(order), "live", sigma=10, axes="".join(letters).lower())
    assert np.array_equal(found, expected)
    assert found.std() < stack.std()


def on_disk(kind, path, stack, chunks=(4, 1, 16, 16)):
    if kind == "memmap":
        stored = np.lib.format.open_memmap(path, "w+", stack.dtype, stack.shape)
    else:
        stored = zarr.create_array(path, shape=stack.shape, dtype=stack.dtype, chunks=chunks)
    stored[...] = stack
    return dask.array.from_zarr(stored) if kind == "dask" else stored


@pytest.mark.parametrize(
    ("source", "target"), [("memmap", "zarr"), ("zarr", "memmap"), ("dask", "zarr")]
)
def test_arrays_on_disk_give_the_same_samples_and_report_progress(tmp_path, source, target):
    stack, calls = noisy(6, 2, 16, 24), []
    array = on_disk(source, tmp_path / "in", stack)
    out = on_disk(target, tmp_path / "out", stack * 0)
    options = {"preset": "live", "axes": "TCYX"}
    assert denoise(array, out=out, on_progress=lambda *at: calls.append(at), **options) is out
    assert np.array_equal(out[...], denoise(stack, **options))
    assert np.array_equal(np.asarray(array), stack)
    assert calls == [(done, 12) for done in range(13)]


@pytest.mark.parametrize("kind", ["memmap", "zarr"])
def test_memory_does_not_grow_with_a_stack_that_is_denoised_in_place(tmp_path, kind):
    def peak(frames):
        stack = noisy(frames, 64, 64, dtype="f4")
        array = on_disk(kind, tmp_path / str(frames), stack, (4, 64, 64))
        tracemalloc.start()
        try:
            denoise(array, out=array, **CHEAP)
            highest = tracemalloc.get_traced_memory()[1]
        finally:
            tracemalloc.stop()
        assert np.array_equal(array[-1], denoise(stack[-1], **CHEAP))
        return highest

    peak(1)  # which loads the kernels
    assert peak(88) - peak(8) < 80 * 64 * 64 * 4 / 3


def test_a_float_output_keeps_counts_that_rounding_would_lose():
    counts = np.random.default_rng(0).poisson(0.2, (4, 64, 64)).astype("u1")
    out = denoise(counts, "live", out=np.empty(counts.shape, "f4"))
    assert np.array_equal(out, denoise(counts.astype("f4"), "live"))
    assert out.mean() == pytest.approx(counts.mean(), rel=0.05)


STACK = noisy(2, 5, 8, 8)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"axes": None}, "name its axes"),
        ({"axes": "TYX"}, "a letter for each axis"),
        ({"axes": "TTYX"}, "different letters"),
        ({"axes": "TZCY"}, "Y and X among them"),
        ({"axes": "TSYX"}, "C is for channels"),
        ({"channel_axis": None}, "either axes or channel_axis"),
        ({"out": STACK[1:].copy()}, "the array's shape"),
        ({"out": STACK.astype("u1")}, "uint16 or a float"),
        ({"out": STACK.astype("f2")}, "uint16 or a float"),
        ({"out": np.broadcast_to(np.uint16(0), STACK.shape)}, "read-only"),
        ({"out": STACK[::-1]}, "share no memory"),
        ({"out": "clean.npy"}, "out must be an array"),
    ],
)
def test_a_mistake_is_named_before_any_work(options, cause):
    with pytest.raises(UsageError, match=cause):
        denoise(STACK, **{"axes": "TCYX", "on_progress": pytest.fail, **options})


def test_a_zarr_array_that_was_opened_to_read_is_refused(tmp_path):
    on_disk("zarr", tmp_path / "out", STACK)
    with pytest.raises(UsageError, match="read-only"):
        denoise(STACK, axes="TCYX", out=zarr.open_array(tmp_path / "out", mode="r"))


def test_a_noise_profile_stands_in_for_measuring(tmp_path):
    stack = noisy(6, 96, 96, dtype="u1")
    measure_file(write_gray(tmp_path / "in.y4m", stack), save=(profile := tmp_path / "noise.json"))
    with Denoiser("live", noise_profile=profile) as denoiser:
        denoiser.push(stack[0] // 2)
        assert denoiser.sigma["y"] == pytest.approx(10, rel=0.1)
    assert psnr(99.5, denoise(stack, "live", noise_profile=profile)) > 36


def test_a_field_order_keeps_the_fields_apart():
    stack = noisy(3, 32, 32)
    found = denoise(stack, "live", field_order="tff")
    assert np.array_equal(found, [*denoise_iter(stack, "live", field_order="tff")])
    other = stack.copy()
    other[:, 1::2] = 100
    assert np.array_equal(denoise(other, "live", field_order="tff")[:, ::2], found[:, ::2])
