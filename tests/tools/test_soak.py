import numpy as np

from tests.conftest import missing
from tools.cameras import has_gstreamer, has_mediamtx
from tools.measure import soak


def test_the_soak_tells_growth_from_settling_and_spikes():
    flat = np.r_[np.linspace(0, 300, 20), np.full(80, 300)]
    flat[::9] += 100
    assert soak.grown(dict.fromkeys(soak.ALLOWED, flat)) == []
    assert soak.grown(dict.fromkeys(soak.ALLOWED, flat + np.arange(100))) == list(soak.ALLOWED)


def test_a_short_soak_finds_every_frame_recorded(compiled, rows, monkeypatch):
    """In so short a run the pools are still filling, so it may well find growth."""
    if not (has_gstreamer() and has_mediamtx()):
        missing("GStreamer's RTSP server or MediaMTX is not installed")
    monkeypatch.setattr(soak, "ROUND_SECONDS", 1)
    faults = soak.main(["--minutes=0", "--size=128x72", "--rate=10"])
    assert "the recordings hold" not in str(faults)
    assert "there should be" not in str(faults)
    table = {name: cells for name, *cells in rows()[1:]}
    assert list(table) == list(soak.ALLOWED)
    assert all(int(cell) > 1 for cell in table["Threads"] + table["Open files"])
