import numpy as np
import pytest

from tests.scenes import noisy
from tests.videos import probe, read_frames, tracks
from vdenoise import UsageError, denoise_file


def write(path, lumas, tags=""):
    _, height, width = lumas.shape
    chroma = bytes([128]) * (height * width // 2)
    header = f"YUV4MPEG2 W{width} H{height} F25:1 C420mpeg2{tags}\n".encode()
    path.write_bytes(header + b"".join(b"FRAME\n" + luma.tobytes() + chroma for luma in lumas))
    return path


@pytest.mark.parametrize(
    ("tags", "given", "expected"),
    [("", [16, 235], [64, 940]), (" XCOLORRANGE=FULL", [0, 255], [0, 1023])],
)
def test_black_white_and_grey_keep_their_meaning(tmp_path, tags, given, expected):
    source = write(tmp_path / "in.y4m", np.array([[given] * 2], np.uint8), tags)
    denoise_file(source, tmp_path / "out.y4m", strength=0, depth=10)
    [frame] = read_frames(tmp_path / "out.y4m")
    assert [plane.tolist() for plane in frame.planes] == [[expected] * 2, [[512]], [[512]]]


def test_a_gradient_comes_out_smoother_than_eight_bits_can_hold(tmp_path):
    clean = np.tile(np.linspace(60, 66, 256), (12, 128, 1))
    source = write(tmp_path / "in.y4m", noisy(clean, 3))
    summary = denoise_file(source, tmp_path / "out.y4m", depth=10)
    found = np.array([frame.planes[0] for frame in read_frames(tmp_path / "out.y4m")]) / 4
    assert (found - clean).std() < 0.7 * (clean.round() - clean).std()
    assert summary.sigma["y"] == pytest.approx(3, rel=0.05)


def test_an_encoder_keeps_the_depth(needs_ffmpeg, tmp_path):
    source = write(tmp_path / "in.y4m", np.zeros((2, 16, 16), np.uint8))
    denoise_file(source, tmp_path / "out.mp4", depth=10)
    assert tracks(probe(tmp_path / "out.mp4"), "video")[0]["pix_fmt"] == "yuv420p10le"
    with pytest.raises(UsageError, match="can only be raised"):
        denoise_file(tmp_path / "out.mp4", tmp_path / "back.mp4", depth=8)
