"""A source that is faster than the machine."""

import threading
import time

import numpy as np
import pytest

from tests.live.runs import HUNG_SECONDS, Run, wait_for
from tests.test_pipeline import Parts
from tests.videos import make
from tools.cameras import film, read_number
from vdenoise import pipeline


@pytest.mark.parametrize(
    ("step", "capacity"), [("push", pipeline.READ_AHEAD), ("write", pipeline.WRITE_BEHIND)]
)
@pytest.mark.parametrize("are_stale", [False, True])
def test_a_stalled_stage_loses_the_oldest_frames(monkeypatch, step, capacity, are_stale):
    monkeypatch.setattr(pipeline, "STALE_SECONDS", 0 if are_stale else HUNG_SECONDS)
    dropped, pushed, stalled = [], [], threading.Event()

    class Unheld(Parts):
        def push(self, frame):
            pushed.append(frame)
            self.step("push")
            yield frame

    def read():
        """Frame 0 stalls the stage, and no other stage has reason to drop any."""
        if parts.read > 1:
            stalled.wait(HUNG_SECONDS)
            wait_for(lambda: step == "push" or len(pushed) == parts.read - 1)

    def stall():
        if not stalled.is_set():
            stalled.set()
            wait_for(lambda: len(parts.closed) == (1 if step == "push" else 2))
        wait_for(lambda: step == "write" or len(parts.written) == len(pushed) - 1)

    parts = Unheld(20, read=read, **{step: stall})
    pipeline.run(parts, parts, parts, live=pipeline.Live(lambda: dropped.append(1)))
    assert parts.written == [0, *range(19 if are_stale else 20 - capacity, 20)]
    assert len(dropped) == 20 - len(parts.written)
    assert parts.finished


@pytest.mark.parametrize(("seconds", "is_late"), [(-1, True), (HUNG_SECONDS, False)])
def test_frames_that_waited_are_marked_as_late(monkeypatch, seconds, is_late):
    monkeypatch.setattr(pipeline, "LATE_SECONDS", seconds)
    marks = set()

    class Marked(Parts):
        def push(self, frame):
            marks.add(frame.is_late)
            yield frame

    parts = Marked(3)
    pipeline.run(parts, parts, parts, live=pipeline.Live(lambda: None))
    assert marks == {is_late}


def test_after_a_stall_the_output_goes_on_with_the_newest_frames(serve):
    camera, numbers = serve("mjpeg", film((128, 72), 256), rate=20), []

    def stall_once(frame):
        numbers.append(read_number(frame.planes[0]))
        if len(numbers) == 3:
            wait_for(lambda: (numbers[-1] + 40) % 256 in camera.sent)

    with Run(camera.url, on_frame=stall_once) as run:
        run.more(8)
    steps = np.diff(numbers) % 256
    assert steps[2] > 20
    assert 0 <= run.summary.dropped - (steps - 1).sum() <= numbers[0]


def test_every_frame_of_a_file_comes_out_or_is_counted(compiled, needs_ffmpeg, tmp_path):
    source = make(tmp_path / "in.mkv", frames=30)
    with Run(source, on_frame=lambda frame: time.sleep(0.15)) as run:
        run.until(run.has_ended)
    assert run.summary.dropped > 10
    assert run.summary.frames + run.summary.dropped == 30
