from contextlib import closing
from fractions import Fraction

import pytest

from tests.videos import y4m_bytes
from vdenoise.errors import UsageError
from vdenoise.media.opening import open_source
from vdenoise.media.times import Moment, TimeRange
from vdenoise.media.trimming import trim


@pytest.mark.parametrize(
    ("time", "seconds"),
    [
        ("90", 90),
        (".5", "1/2"),
        ("1:30.25", "90.25"),
        ("90:00", 5400),
        ("1:02:03", 3723),
        (0.1, "0.1"),
    ],
)
def test_a_time_is_read_exactly(time, seconds):
    assert Moment.parse(time, "start")[:2] == (Fraction(seconds), False)


@pytest.mark.parametrize(
    "time", ["", "soon", "-1", "1:60", "1:60:00", "1:2:3:4", "1.5f", "1.5:00", -1, float("nan")]
)
def test_a_bad_time_is_refused(time):
    with pytest.raises(UsageError, match="end must be seconds, M:S, H:M:S or a frame's number"):
        TimeRange.parse(None, time)


@pytest.fixture
def clip(tmp_path):
    (path := tmp_path / "in.y4m").write_bytes(y4m_bytes(20))
    with closing(open_source(path, "av", pytest.fail)) as source:
        yield source


@pytest.mark.parametrize(
    ("start", "end", "first", "last"),
    [
        ("3f", "7f", 3, 7),
        (0.12, "0:00.28", 3, 7),
        (0.13, 0.29, 4, 8),
        (None, "1f", 0, 1),
        ("19f", 9, 19, 20),
    ],
)
def test_start_is_included_and_end_is_not(clip, start, end, first, last):
    wanted = [frame.planes[0].tobytes() for frame in clip.frames()][first:last]
    part = trim(clip, TimeRange.parse(start, end))
    frames = list(part.frames())
    assert [frame.planes[0].tobytes() for frame in frames] == wanted
    assert part.info.frame_count == len(wanted)
    times = [Fraction(number, 25) for number in range(len(wanted))]
    assert [frame.time for frame in frames] == part.read_index().times == times


@pytest.mark.parametrize(
    ("start", "end", "message"),
    [
        (2, 1, "end, 1, must be after start, 2"),
        (None, "0f", "end must be after the first frame"),
        ("10f", 0.2, "no frame lies from start, 10f, to end, 0.2"),
        (0.05, 0.06, "no frame lies"),
        ("20f", None, r"start, 20f, is past the end of the video \(20 frames, 0.800 s\)"),
    ],
)
def test_an_empty_range_is_refused(clip, start, end, message):
    with pytest.raises(UsageError, match=message):
        trim(clip, TimeRange.parse(start, end))
