"""A long job's memory must not wait for the cycle collector, which seldom runs."""

import gc
import io
import weakref
from contextlib import closing

import av
import pytest

from tests.jobs.clips import denoise, long_clip
from tests.videos import NOISY_SAMPLE
from vdenoise.frame import Frame
from vdenoise.media.opening import open_source
from vdenoise.media.pyav.write.joining import PartSink
from vdenoise.settings import Encoding


@pytest.fixture
def garbage():
    """A function that lists what only the collector would free."""

    def collect():
        gc.set_debug(gc.DEBUG_SAVEALL)
        gc.collect()
        return list(gc.garbage)

    gc.collect()
    gc.disable()
    yield collect
    gc.set_debug(0)
    gc.garbage.clear()
    gc.enable()


def test_a_closed_sink_is_freed_at_once(garbage):
    with closing(open_source(NOISY_SAMPLE, "av", print)) as source:
        sink = PartSink(io.BytesIO(), ".mp4", source.info, Encoding(), print)
        sink.write(next(source.frames()))
    sink.finish()
    sink.close()
    assert len(sink.stamps) == 1
    reference = weakref.ref(sink)
    del sink
    assert reference() is None
    assert not [each for each in garbage() if isinstance(each, av.CodecContext)]


@pytest.mark.parametrize("reports", [None, []])
def test_a_job_leaves_no_codec_frame_or_object_of_ours_in_a_cycle(
    needs_ffmpeg, tmp_path, garbage, reports
):
    source = long_clip(tmp_path / "in.mp4", frames=70, rate=1)
    assert denoise(source, tmp_path / "out.mp4", reports=reports).frames == 70
    heavy = (av.CodecContext, av.VideoFrame, av.filter.Graph, Frame)
    left = {
        type(each)
        for each in garbage()
        if isinstance(each, heavy) or str(type(each).__module__).startswith("vdenoise")
    }
    assert left == set()
