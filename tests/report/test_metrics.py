import math
import re

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from skimage.metrics import structural_similarity

import vdenoise
from tests.reference.similarity import similarity
from tests.videos import CLEAN_SAMPLE, NOISY_SAMPLE, ffmpeg, read_frames
from vdenoise.frame import Frame, PixelFormat
from vdenoise.report.scores.metrics import scores, ssim

AS_IN_THE_PAPER = {"gaussian_weights": True, "sigma": 1.5, "use_sample_covariance": False}


@pytest.mark.parametrize(
    "layout", ["yuv420p", "yuv422p10le", "yuv444p12le", "gray", "gray16le", "gbrp10le"]
)
def test_scores_agree_with_ffmpeg_and_scikit_image(needs_ffmpeg, tmp_path, layout):
    clean, test = tmp_path / "clean.mkv", tmp_path / "test.mkv"
    for sample, path in ((CLEAN_SAMPLE, clean), (NOISY_SAMPLE, test)):
        odd = f"format=yuv444p,crop=161:121,format={layout}"
        ffmpeg("-i", sample, "-an", "-frames:v", 3, "-vf", odd, "-c:v", "ffv1", path)
    graph = "psnr,metadata=print:file=-"
    printed = ffmpeg("-i", test, "-i", clean, "-lavfi", graph, "-f", "null", "-").decode()
    rows = vdenoise.compare(clean, test).frames
    first = read_frames(clean)[0]
    for plane in ("avg", *first.format.plane_names):
        theirs = [float(text) for text in re.findall(rf"psnr[._]{plane}=(\S+)", printed)]
        ours = [row["psnr" if plane == "avg" else f"psnr_{plane}"] for row in rows]
        assert ours == pytest.approx(theirs, abs=0.001)

    def luma(frame):
        is_rgb = frame.format.family == "rgb"
        return np.dstack(frame.planes) @ [0.299, 0.587, 0.114] if is_rgb else frame.planes[0]

    peak = 2**first.format.depth - 1
    theirs = [
        structural_similarity(luma(a), luma(b), data_range=peak, **AS_IN_THE_PAPER)
        for a, b in zip(read_frames(clean), read_frames(test), strict=True)
    ]
    assert [row["ssim"] for row in rows] == pytest.approx(theirs, abs=0.0001)


@given(
    shape=st.tuples(st.integers(11, 130), st.integers(11, 50)),
    peak=st.sampled_from([255, 1023, 65535]),
    level=st.floats(0, 1),
    contrasts=st.tuples(*[st.sampled_from([0, 0.005, 0.05, 0.5])] * 2),
)
def test_the_kernel_matches_its_twin(shape, peak, level, contrasts):
    fields = np.random.default_rng(0).standard_normal((2, *shape))
    clean = level + contrasts[0] * fields[0]
    pictures = clean, clean + contrasts[1] * fields[1]
    a, b = ((each.clip(0, 1) * peak).astype(np.uint16)[::-1] for each in pictures)
    assert ssim(a, b, peak) == pytest.approx(similarity(a, b, peak), abs=0.0002)


def test_floats_peak_at_1_and_alpha_is_not_scored():
    grey, floats = np.full((12, 12), 0.5, np.float32), PixelFormat("gray", None)
    found = scores(Frame((grey, grey), floats), Frame((grey + 0.1, grey * 0), floats))
    assert found["psnr"] == found["psnr_y"] == pytest.approx(20)


def test_the_largest_error_does_not_overflow():
    black, deep = np.zeros((1080, 1920), np.uint16), PixelFormat("gray", 16)
    assert scores(Frame((black,), deep), Frame((~black,), deep))["psnr"] == pytest.approx(0)


def test_a_picture_smaller_than_the_window_has_no_ssim():
    assert math.isnan(ssim(np.zeros((10, 40)), np.zeros((10, 40)), 255))
