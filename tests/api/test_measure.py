import numpy as np
import pytest
import tifffile

import vdenoise
from tests.scenes import noisy, pan
from tests.videos import ffmpeg
from vdenoise.api import noise_excerpts
from vdenoise.media.pyav.read.source import AvSource

SIGMA, SHAPE = 8, (96, 128)
CLEAN = np.array(pan(count=24, shape=SHAPE)) / 2 + 64
NOISY = np.array(noisy(CLEAN, SIGMA))
BLACK = np.full((40, *SHAPE), 16)


def write(path, clip, fields="p"):
    """Grey Y4M."""
    pictures = np.rint(clip).clip(0, 255).astype(np.uint8)
    header = f"YUV4MPEG2 W{pictures.shape[2]} H{pictures.shape[1]} F25:1 I{fields} Cmono\n"
    path.write_bytes(header.encode() + b"".join(b"FRAME\n" + each.tobytes() for each in pictures))
    return path


def sigma_of(path, **options):
    return vdenoise.measure_file(path, **options)["y"].sigma


def padded(clip):
    return np.pad(clip, [(0, 0), (72, 72), (96, 96)], constant_values=16)


def woven(clip):
    """Each frame's odd rows come from elsewhere in the clip."""
    frames = clip.copy()
    frames[:, 1::2] = clip[::-1, 1::2]
    return frames


@pytest.mark.parametrize(
    ("clip", "fields"),
    [(padded(NOISY[:10]), "p"), (woven(NOISY), "t"), (NOISY[:6].repeat(35, 0), "p")],
    ids=["letterbox", "interlaced", "repeats"],
)
def test_it_finds_what_denoise_finds(tmp_path, clip, fields):
    path = write(tmp_path / "in.y4m", clip, fields)
    found = vdenoise.denoise_file(path, tmp_path / "out.y4m", "live").sigma["y"]
    assert sigma_of(path) == pytest.approx(found, rel=0.05)
    assert found == pytest.approx(SIGMA, rel=0.1)


@pytest.mark.parametrize(
    "parts",
    [
        [BLACK, NOISY],
        [BLACK.repeat(10, 0), NOISY],
        [NOISY, BLACK],
        [padded(BLACK), padded(NOISY)],
        [CLEAN[:1].repeat(60, 0), NOISY],
        [noisy(CLEAN[:1].repeat(36, 0), 0.5), NOISY],
        [16 + (NOISY[:12] - 16) * np.linspace(0, 1, 12)[:, None, None], *[NOISY] * 3],
    ],
    ids=[
        "black",
        "long black",
        "black end",
        "black, boxed",
        "title",
        "dithered title",
        "fade",
    ],
)
def test_frames_without_the_noise_do_not_count(tmp_path, parts):
    noise = vdenoise.measure_file(write(tmp_path / "in.y4m", np.concatenate(parts)))["y"]
    assert noise.sigma == pytest.approx(SIGMA, rel=0.1)
    assert list(noise.subbands.values()) == pytest.approx([SIGMA] * len(noise.subbands), rel=0.25)
    assert np.median([sigma for _, sigma in noise.by_brightness]) == pytest.approx(SIGMA, rel=0.1)


@pytest.mark.parametrize("options", [{}, {"depth": 10}, {"jobs": 2}])
def test_the_summary_leaves_black_frames_out_too(tmp_path, options):
    source = write(tmp_path / "in.y4m", np.concatenate([BLACK, NOISY]))
    summary = vdenoise.denoise_file(source, tmp_path / "out.y4m", "live", **options)
    assert summary.sigma["y"] == pytest.approx(SIGMA, rel=0.1)


def test_floats_far_from_zero_are_measured(tmp_path):
    tifffile.imwrite(tmp_path / "in.tif", NOISY[:8].astype(np.float64) + 1e9)
    with pytest.warns(vdenoise.VdenoiseWarning, match="as float32"):
        assert sigma_of(tmp_path / "in.tif") == pytest.approx(SIGMA, rel=0.1)


def test_a_black_video_has_next_to_no_noise(tmp_path):
    assert sigma_of(write(tmp_path / "in.y4m", BLACK)) < 0.2


@pytest.mark.parametrize("name", ["in.mp4", "in.ts"])
def test_a_long_video_is_sampled_all_over_and_mostly_not_decoded(
    needs_ffmpeg, tmp_path, monkeypatch, name
):
    title = np.array(noisy(CLEAN[:1].repeat(24, 0), 0.5))
    clip = np.concatenate([title] * 20 + [NOISY] * 30)[:, :64, :64]
    options = "-c:v", "libx264", "-preset", "ultrafast", "-qp", "0", "-g", "24"
    ffmpeg("-i", write(tmp_path / "in.y4m", clip), *options, tmp_path / name)
    decoded, frames = [], AvSource._read_on
    monkeypatch.setattr(
        AvSource, "_read_on", lambda self: (decoded.append(each) or each for each in frames(self))
    )
    assert sigma_of(tmp_path / name) == pytest.approx(SIGMA, rel=0.1)
    assert len(decoded) == noise_excerpts.EXCERPTS * noise_excerpts.LENGTH
