import numpy as np
import pytest
from numpy.testing import assert_array_equal

from tests.filters.footage import lumas_of, notes_of, with_notes, wrapped_only
from tests.scenes import denoised, noisy, pan, psnr, run_frames, through_h264, yuv_clip
from vdenoise import denoise
from vdenoise.filters.sampling import MOSAIC, UPSCALE
from vdenoise.frame import Frame, PixelFormat

SMALL = 48, 64


def mosaic(gains, shape=(97, 129)):
    return pan(count=6, shape=shape) * np.tile(gains, shape)[: shape[0], : shape[1]]


def upscaled(planes, down=2, across=2):
    for axis, factor in (-2, down), (-1, across):
        planes = planes.take((np.arange(planes.shape[axis] * factor) / factor).astype(int), axis)
    return planes


@pytest.mark.parametrize("gains", [[[0.5, 0.9], [0.9, 0.6]], [[0.7, 0.4], [1, 0.7]]])
def test_a_mosaic_gains_as_much_as_its_colours_would_alone(gains):
    clean = mosaic(gains)
    found, notes = with_notes(noisy(clean))
    assert notes == {MOSAIC}
    for colour in np.s_[:, ::2, ::2], np.s_[:, 1::2, ::2], np.s_[:, 1::2, 1::2]:
        alone = denoised(noisy(clean)[colour], "balanced")
        assert psnr(clean[colour], found[colour]).mean() > psnr(clean[colour], alone).mean() - 0.5


@pytest.mark.parametrize("dtype", ["u2", "f8"])
def test_a_single_raw_image_of_any_type(dtype):
    clean = mosaic([[0.5, 0.9], [0.9, 0.6]])[0]
    raw = noisy(clean)
    found = denoise(raw.astype(dtype) * 16 + 256) / 16 - 16
    assert psnr(clean, found) - psnr(clean, raw) > 3


@pytest.mark.parametrize(
    ("down", "across", "crop"), [(2, 2, 0), (3, 3, 1), (1, 2, 0), (1.5, 1.5, 0)]
)
def test_an_upscale_comes_out_as_if_it_were_denoised_first(down, across, crop):
    small = noisy(pan(count=4, shape=SMALL))
    found, notes = with_notes(upscaled(small, down, across)[:, crop:, crop:])
    assert notes == {UPSCALE}
    assert_array_equal(found, upscaled(denoised(small, "balanced"), down, across)[:, crop:, crop:])


@pytest.mark.parametrize("has_fine_chroma", [False, True])
def test_chroma_is_denoised_whether_it_was_subsampled_before_or_after(has_fine_chroma):
    small = yuv_clip(3, (96, 128))
    if has_fine_chroma:
        full = PixelFormat("yuv", 8)
        small = [Frame((each.planes[0][:48, :64], *each.planes[1:]), full) for each in small]

    def large(frame):
        luma, *chroma = frame.planes
        planes = upscaled(luma), *(chroma if has_fine_chroma else map(upscaled, chroma))
        return Frame(planes, PixelFormat("yuv", 8, (1, 1)))

    for found, best in zip(run_frames(map(large, small)), run_frames(small), strict=True):
        assert found.format == large(best).format
        for plane, expected in zip(found.planes, large(best).planes, strict=True):
            assert_array_equal(plane, expected)


def test_an_upscale_is_found_through_a_codec(tmp_path):
    clean = pan(count=8, shape=SMALL)
    coded = through_h264(upscaled(noisy(clean)), 14, tmp_path / "coded.mkv")
    found, notes = with_notes(coded)
    best = psnr(clean, denoised(noisy(clean), "balanced")).mean()
    assert notes == {UPSCALE}
    assert psnr(upscaled(clean), found).mean() > best - 1.5


def test_a_caption_added_after_the_upscale_stays_sharp():
    clip = upscaled(noisy(pan(count=4, shape=SMALL) / 2))
    clip[:, 41, 31:60] = 255
    found, notes = with_notes(clip)
    assert notes == {UPSCALE}
    assert_array_equal(found[:, 41, 31:60], 255)


def test_an_upscale_may_begin_and_end_within_a_stream():
    plain, small = (noisy(pan(count=20, shape=each)) for each in ((96, 128), SMALL))
    clip = np.concatenate([plain, upscaled(small), plain])
    frames = wrapped_only(clip)
    assert [frames[each].notes for each in (10, 38, 42)] == [(), (UPSCALE,), ()]
    assert_array_equal(lumas_of(frames), clip)


def test_stripes_one_way_and_blocky_graphics_are_neither():
    bars = np.kron(np.arange(48).reshape(6, 8) * 5, np.ones((16, 16))).astype("u1")
    assert notes_of(wrapped_only(noisy(mosaic([[0.5, 1], [0.5, 1]])))) == set()
    assert notes_of(wrapped_only([bars] * 3)) == set()
