"""A source that is faster than the machine."""

import threading
import time
from dataclasses import replace

import numpy as np
import pytest

from tests.live.runs import HUNG_SECONDS, Run, wait_for
from tests.test_pipeline import Parts
from tests.videos import make
from tools.cameras import film, read_number
from vdenoise import pipeline
from vdenoise.compute import queues
from vdenoise.engine.presets import MAX_SPEED_LEVEL
from vdenoise.live.filter import LiveFilter
from vdenoise.settings import Settings


class TwoStepParts(Parts):
    """With a filter in two steps, each of which may take its time."""

    def push(self, frame, controls=None):
        self.held.append(frame)
        self.step("begin")
        return (self.step("end") or each for each in [frame])

    def flush(self):
        return iter(())

    def run(self, on_dropped):
        real_time = pipeline.RealTime(on_dropped, lambda frame, seconds: None, lambda: None)
        pipeline.run(self, self, self, real_time=real_time)


@pytest.mark.parametrize(
    ("step", "capacity"), [("begin", pipeline.READ_AHEAD), ("write", pipeline.WRITE_BEHIND)]
)
@pytest.mark.parametrize("are_stale", [False, True])
def test_a_stalled_stage_loses_the_oldest_frames(monkeypatch, step, capacity, are_stale):
    monkeypatch.setattr(queues, "STALE_SECONDS", 0 if are_stale else HUNG_SECONDS)
    dropped, stalled = [], threading.Event()

    def read():
        """Frame 0 stalls the stage, and no other stage has reason to drop any."""
        if parts.read > 1:
            stalled.wait(HUNG_SECONDS)
            wait_for(lambda: step == "begin" or len(parts.held) == parts.read - 1)

    def stall():
        if not stalled.is_set():
            stalled.set()
            wait_for(lambda: len(parts.closed) == (1 if step == "begin" else 2))
        wait_for(lambda: step == "write" or len(parts.written) == len(parts.held) - 1)

    parts = TwoStepParts(20, read=read, **{step: stall})
    parts.run(lambda: dropped.append(1))
    assert parts.written == [0, *range(19 if are_stale else 20 - capacity, 20)]
    assert len(dropped) == 20 - len(parts.written)
    assert parts.finished


def test_a_frame_is_begun_while_the_last_is_being_finished():
    parts = TwoStepParts(2, end=lambda: wait_for(lambda: len(parts.held) == 2))
    parts.run(lambda: None)
    assert parts.written[-1] == 1


@pytest.mark.parametrize("step", ["read", "begin", "end", "write"])
def test_an_error_in_any_step_is_raised_and_closes_every_part(step):
    parts = TwoStepParts(**{step: lambda: 1 / 0})
    with pytest.raises(ZeroDivisionError):
        parts.run(lambda: None)
    assert len(parts.closed) == 3
    assert not parts.finished


@pytest.mark.parametrize(("duration", "most"), [(1e-6, MAX_SPEED_LEVEL), (HUNG_SECONDS, 0)])
def test_the_speed_level_rises_only_if_frames_take_too_long(monkeypatch, duration, most):
    class Timed(TwoStepParts):
        def frames(self):
            for frame in super().frames():
                yield replace(frame, duration=duration)
                wait_for(lambda: len(self.written) == self.read)

    parts, levels = Timed(16, end=lambda: time.sleep(0.002 * parts.read)), []
    monkeypatch.setattr("vdenoise.live.filter.wrap_engines", lambda engines: parts)
    live_filter = LiveFilter(Settings("live"), None)
    real_time = pipeline.RealTime(lambda: None, live_filter.note_lag, lambda: None)
    pipeline.run(
        parts, live_filter, parts, lambda frame: levels.append(frame.speed_level), real_time
    )
    assert max(levels) == most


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
