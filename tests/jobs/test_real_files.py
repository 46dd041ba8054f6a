"""Files from phones, cameras and browsers come out of a cluster as they do from a single pass."""

from fractions import Fraction

import av
import pytest

from tests.jobs.clips import UNTOUCHED, assert_same_frames, in_segments, single_pass
from tests.media.pyav.test_real_files import WARNINGS
from tests.videos import read_frames
from vdenoise.jobs.run import SegmentedRun
from vdenoise.jobs.segment import runner


def describe(path):
    """Every track's tags, and its packets' times, and but for the picture their bytes."""
    with av.open(path) as container:
        tracks = [(s.type, s.metadata, s.disposition, s.start_time) for s in container.streams]
        picture = container.streams.video[0]
        packets = sorted(
            (p.stream.index, p.pts or 0, b"" if p.stream is picture else bytes(p))
            for p in container.demux()
            if p.size
        )
        return container.metadata, container.chapters(), container.duration, tracks, packets


@pytest.mark.parametrize("name", WARNINGS)
def test_the_output_is_that_of_a_single_pass(test_data, scheduler, tmp_path, monkeypatch, name):
    source, whole, joined = test_data / "formats" / name, tmp_path / "1.mkv", tmp_path / "2.mkv"
    times = [frame.time for frame in read_frames(source)]
    monkeypatch.setattr(runner, "FEWEST_FRAMES", 1)
    appended, append = [], SegmentedRun._append
    monkeypatch.setattr(SegmentedRun, "_append", lambda *given: appended.append(append(*given)))

    is_large = "av1" in name or "avchd" in name
    encoding = {"codec": "h264", "crf": 45} if is_large else {"codec": "ffv1"}
    expected = single_pass(source, whole, **encoding, **UNTOUCHED)
    seconds = (times[-1] - times[0]) * Fraction(2, 5)
    found = in_segments(seconds, source, joined, scheduler=scheduler, **encoding, **UNTOUCHED)

    assert len(appended) >= 2
    assert sorted(found.warnings) == sorted(expected.warnings)
    assert found.frames == len(times)
    assert describe(joined) == describe(whole)
    if not is_large:
        assert_same_frames(whole, joined)
