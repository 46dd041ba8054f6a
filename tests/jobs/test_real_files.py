"""Files from phones, cameras and browsers come out of a cluster as they do from a single pass."""

from fractions import Fraction

import av
import pytest

from tests.jobs.clips import UNTOUCHED, assert_same_frames, in_segments, single_pass
from tests.media.pyav.test_real_files import WARNINGS
from tests.videos import read_frames
from vdenoise.jobs import splitting
from vdenoise.jobs.running import SegmentedRun


def describe(path):
    """Every track's tags, and the times and bytes of every packet but the picture's."""
    with av.open(path) as container:
        tracks = [(s.type, s.metadata, s.disposition, s.start_time) for s in container.streams]
        picture = container.streams.video[0]
        packets = [(p.stream.index, p.pts, bytes(p)) for p in container.demux() if p.size]
        others = sorted(packet for packet in packets if packet[0] != picture.index)
        return container.metadata, container.chapters(), container.duration, tracks, others


@pytest.mark.parametrize("name", WARNINGS)
def test_the_output_is_that_of_a_single_pass(test_data, scheduler, tmp_path, monkeypatch, name):
    source, whole, joined = test_data / "formats" / name, tmp_path / "1.mkv", tmp_path / "2.mkv"
    times = [frame.time for frame in read_frames(source)]
    monkeypatch.setattr(splitting, "FEWEST_FRAMES", 1)
    appended, append = [], SegmentedRun._append
    monkeypatch.setattr(SegmentedRun, "_append", lambda *given: appended.append(append(*given)))

    expected = single_pass(source, whole, codec="ffv1", **UNTOUCHED)
    seconds = (times[-1] - times[0]) * Fraction(2, 5)
    found = in_segments(seconds, source, joined, codec="ffv1", scheduler=scheduler, **UNTOUCHED)

    assert len(appended) >= 2
    fallbacks = [line for line in found.warnings if "seeking does not reach" in line]
    assert len(fallbacks) == 0
    assert sorted({*found.warnings} - {*fallbacks}) == sorted(expected.warnings)
    assert found.frames == len(times)
    assert_same_frames(whole, joined)
    assert describe(joined) == describe(whole)
