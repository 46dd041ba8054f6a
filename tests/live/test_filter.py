from concurrent.futures import ThreadPoolExecutor
from contextlib import closing

import pytest
from numpy.testing import assert_array_equal

from tests.scenes import yuv_clip
from vdenoise.engine import Engine
from vdenoise.filters.choice import open_filter
from vdenoise.live.filter import LiveFilter
from vdenoise.live.pictures import standard_info
from vdenoise.live.warmup import preallocate
from vdenoise.methods.settings import MethodSettings
from vdenoise.settings import Settings


@pytest.mark.parametrize("threads", [1, 2, 4])
def test_two_overlapping_steps_give_the_frames_that_a_file_gets(threads):
    clip, settings = yuv_clip(12), Settings("live", threads=threads)
    for frame in clip[:5]:  # a letterbox, which then goes
        for plane, rows, black in zip(frame.planes, (16, 8, 8), (16, 128, 128), strict=True):
            plane[:rows] = black
    clip.insert(9, clip[8])
    with closing(open_filter(settings, MethodSettings())) as whole:
        expected = [only for (only,) in map(whole.push, clip)]
    deferred = Engine(settings, "deferred")
    preallocate(deferred, standard_info((192, 144), 25))
    with closing(LiveFilter(settings, deferred)) as live, ThreadPoolExecutor(1) as second:
        found = list(second.map(next, map(live.push, clip)))
    for frame, other in zip(found, expected, strict=True):
        assert frame.sigma == other.sigma
        for planes in zip(frame.planes, other.planes, strict=True):
            assert_array_equal(*planes)
