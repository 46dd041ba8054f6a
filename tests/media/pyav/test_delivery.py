"""With no options, an MP4 plays everywhere."""

import numpy as np
import pytest

from tests.videos import make, pass_through, probe, psnr, read_frames, samples

pytestmark = pytest.mark.usefixtures("needs_ffmpeg")


def written(folder, pix_fmt, name="out.mp4", size="64x48", **options):
    source = make(folder / "in.mkv", "-c:v", "ffv1", "-pix_fmt", pix_fmt, size=size, frames=3)
    warnings = pass_through(source, folder / name, **options)
    return probe(folder / name)["video"], warnings


@pytest.mark.parametrize(
    ("pix_fmt", "profile", "result", "is_reduced"),
    [
        ("yuv420p", "High", "yuv420p", False),
        ("yuv422p", "High", "yuv420p", True),
        ("yuv444p", "High", "yuv420p", True),
        ("yuv411p", "High", "yuv420p", True),
        ("bgr0", "High", "yuv420p", True),
        ("gray", "High", "yuvj420p", False),
        ("yuv420p10le", "Main 10", "yuv420p10le", False),
        ("yuv422p10le", "Main 10", "yuv420p10le", True),
        ("gbrp10le", "Main 10", "yuv420p10le", True),
        ("gray10le", "Main 10", "yuv420p10le", False),
    ],
)
def test_the_default_is_high_or_main_10(tmp_path, pix_fmt, profile, result, is_reduced):
    video, warnings = written(tmp_path, pix_fmt)
    assert (video["profile"], video["pix_fmt"]) == (profile, result)
    assert ("chroma reduced; write .mkv to keep" in warnings) == is_reduced
    assert (warnings == "") == (pix_fmt == result)
    before, after = (samples(tmp_path / name, "gray") for name in ("in.mkv", "out.mp4"))
    assert psnr(np.frombuffer(before, np.uint8), np.frombuffer(after, np.uint8)) > 40


@pytest.mark.parametrize(
    ("pix_fmt", "size", "cause"),
    [("yuv444p", "65x49", "65x49"), ("yuv420p12le", "64x48", "12 bits")],
)
def test_what_neither_holds_is_kept_with_a_notice(tmp_path, pix_fmt, size, cause):
    video, warnings = written(tmp_path, pix_fmt, size=size)
    assert (video["pix_fmt"], f"{video['width']}x{video['height']}") == (pix_fmt, size)
    assert f"can hold {cause}" in warnings
    assert warnings.endswith("which few players take")


@pytest.mark.parametrize(
    ("name", "options"),
    [("out.mkv", {}), ("out.mov", {}), ("out.mp4", {"crf": 18}), ("out.mp4", {"codec": "h264"})],
)
def test_other_containers_and_options_keep_the_layout(tmp_path, name, options):
    video, warnings = written(tmp_path, "yuv422p10le", name, **options)
    assert (video["codec_name"], video["pix_fmt"], warnings) == ("h264", "yuv422p10le", "")


@pytest.mark.parametrize(("pix_fmt", "level"), [("yuv420p", 31), ("yuv420p10le", 93)])
def test_720p25_is_level_3_1(tmp_path, pix_fmt, level):
    assert written(tmp_path, pix_fmt, size="1280x720")[0]["level"] == level


def test_reducing_interlaced_chroma_keeps_the_fields_apart(tmp_path):
    luma, chroma = np.full((32, 64), 128, np.uint8), np.tile(np.uint8([[60], [200]]), (16, 32))
    frame = b"FRAME\n" + luma.tobytes() + 2 * chroma.tobytes()
    (tmp_path / "in.y4m").write_bytes(b"YUV4MPEG2 W64 H32 F25:1 It C422\n" + 2 * frame)
    pass_through(tmp_path / "in.y4m", tmp_path / "out.mp4")
    u = read_frames(tmp_path / "out.mp4")[0].planes[1]
    assert u.shape == (16, 32)
    assert (u[0::2].mean(), u[1::2].mean()) == pytest.approx((60, 200), abs=1)
