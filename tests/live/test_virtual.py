"""Through pyvirtualcam itself, as far as its back end, which needs a driver in the kernel."""

import sys

import numpy as np
import pytest

import vdenoise
from tests.live.runs import Run
from tools.cameras import film

pyvirtualcam = pytest.importorskip("pyvirtualcam", reason="it has no wheel for this Python")


def test_frames_reach_the_back_end_as_i420_of_an_even_size(serve, monkeypatch):
    opened, sent = {}, []

    class Backend:
        def __init__(self, **options):
            opened.update(options)

        def device(self):
            return opened["device"]

        def send(self, frame):
            sent.append(frame.copy())

        def close(self):
            opened["is_closed"] = True

    monkeypatch.setattr(pyvirtualcam.camera, "BACKENDS", {"notes": Backend})
    with Run(serve("mjpeg", film((127, 72))).url, virtual_camera="Call", rate=10) as run:
        run.more(2)
    i420 = int.from_bytes(b"I420", "little")
    size = {"width": 128, "height": 72}
    assert opened == {**size, "fps": 10, "fourcc": i420, "device": "Call", "is_closed": True}
    assert "Virtual camera: Call" in run.notices
    assert len(sent) == len(run.frames)
    luma, *chroma = run.frames[-1].planes
    planes = np.pad(luma, [(0, 0), (0, 1)], "edge"), *chroma
    np.testing.assert_array_equal(sent[-1], np.concatenate([plane.ravel() for plane in planes]))


def test_a_missing_driver_is_named_and_nothing_is_recorded(serve, tmp_path):
    with pytest.raises(vdenoise.OutputError, match=r"^[^\n]*needs v4l2loopback[^\n]*$"):
        vdenoise.denoise_live(
            serve("mjpeg").url, tmp_path / "a.mkv", virtual_camera=str(tmp_path / "video9")
        )
    assert not list(tmp_path.iterdir())


def test_a_missing_extra_is_named(monkeypatch):
    monkeypatch.setitem(sys.modules, "pyvirtualcam", None)
    with pytest.raises(vdenoise.OutputError, match=r"vdenoise\[virtual-camera\]"):
        vdenoise.denoise_live("/dev/null", virtual_camera=True)
