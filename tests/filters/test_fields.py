import numpy as np
import pytest
from numpy.testing import assert_array_equal

from tests.scenes import denoised, noisy, pan, run
from tests.videos import read_frames, y4m_bytes
from vdenoise import denoise_file


@pytest.mark.parametrize("order", ["It", "Ib"])
def test_each_field_comes_out_as_if_the_other_were_not_there(tmp_path, order):
    fields = [noisy(pan(name, 6, shape=(72, 96))) for name in ("astronaut", "coffee")]
    woven = np.stack(fields, 2).reshape(6, 144, 96)
    header = f"YUV4MPEG2 W96 H144 F25:1 {order} Cmono\n".encode()
    (tmp_path / "in.y4m").write_bytes(header + b"".join(b"FRAME\n" + f.tobytes() for f in woven))
    denoise_file(tmp_path / "in.y4m", tmp_path / "out.y4m")
    found = np.array([frame.planes[0] for frame in read_frames(tmp_path / "out.y4m")])
    for parity, field in enumerate(fields):
        assert_array_equal(found[:, parity::2], denoised(field, "balanced"))
    assert order.encode() in (tmp_path / "out.y4m").read_bytes()[: len(header)]


@pytest.mark.parametrize("height", [2, 4, 6, 10])
def test_rows_that_do_not_share_out_evenly_come_back(tmp_path, height):
    data = y4m_bytes(height=height, tags="F25:1 It A1:1 C420jpeg")
    (tmp_path / "in.y4m").write_bytes(data)
    denoise_file(tmp_path / "in.y4m", tmp_path / "out.y4m", strength=0)
    assert (tmp_path / "out.y4m").read_bytes().split(b"\n", 1)[1] == data.split(b"\n", 1)[1]


def test_findings_cover_both_fields():
    clean = pan(count=3, shape=(72, 96))
    fields = noisy(clean, 4), noisy(clean, 12, seed=1)
    woven = run(np.stack(fields, 2).reshape(3, 144, 96), field_order="tff")[-1]
    top, bottom = (run(each)[-1].findings for each in fields)
    both = np.hypot(top.noise["y"].sigma, bottom.noise["y"].sigma) / 2**0.5
    assert woven.sigma["y"] == woven.findings.noise["y"].sigma == pytest.approx(both)
    assert woven.findings.left["y"] == pytest.approx((top.left["y"] + bottom.left["y"]) / 2)
