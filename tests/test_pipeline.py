import itertools
import signal
import threading

import numpy as np
import pytest

from vdenoise import pipeline
from vdenoise.frame import Frame, PixelFormat

STEPS = ["read", "push", "flush", "write", "finish"]


class Parts:
    """A source, a filter that holds one frame back, and a sink, which record what happens."""

    def __init__(self, count=None, **actions):
        self.count, self.actions = count, actions
        self.read, self.written, self.held = 0, [], []
        self.closed, self.finished = [], False

    def step(self, name):
        self.actions.get(name, lambda: None)()

    def frames(self):
        for index in itertools.islice(itertools.count(), self.count):
            self.read += 1
            self.step("read")
            yield Frame((np.zeros((1, 1), np.uint8),), PixelFormat("gray", 8), index)

    def push(self, frame):
        self.step("push")
        ready, self.held = self.held, [frame]
        yield from ready

    def flush(self):
        self.step("flush")
        yield from self.held

    def write(self, frame):
        self.step("write")
        self.written.append(frame.time)

    def finish(self):
        self.step("finish")
        self.finished = True

    def close(self):
        self.closed.append(threading.current_thread().name)

    def run(self):
        pipeline.run(self, self, self)


def assert_stopped(parts):
    assert sorted(parts.closed) == ["vdenoise-denoise", "vdenoise-read", "vdenoise-write"]
    assert not [thread for thread in threading.enumerate() if thread.name in parts.closed]


@pytest.mark.parametrize("count", [1, 100])
def test_every_frame_arrives_in_order(count):
    parts = Parts(count)
    parts.run()
    assert parts.written == list(range(count))
    assert parts.finished
    assert_stopped(parts)


def test_a_stalled_sink_bounds_what_is_read():
    # One frame is in the hands of each stage, and one is held by the filter.
    bound = pipeline.READ_AHEAD + pipeline.WRITE_BEHIND + 4
    full, leads = threading.Event(), []

    def read():
        leads.append(parts.read - len(parts.written))
        if parts.read == bound:
            full.set()

    parts = Parts(200, read=read, write=lambda: full.wait(30))
    parts.run()
    assert max(leads) == bound


@pytest.mark.parametrize("step", STEPS)
def test_an_error_in_any_step_stops_all_and_reaches_the_caller(step):
    def fail():
        raise RuntimeError(step)

    parts = Parts(50 if step in ("flush", "finish") else None, **{step: fail})
    with pytest.raises(RuntimeError, match=step):
        parts.run()
    assert not parts.finished
    assert_stopped(parts)


def test_ctrl_c_stops_an_endless_stream():
    def interrupt_once():
        if len(parts.written) == 5:
            signal.raise_signal(signal.SIGINT)

    parts = Parts(write=interrupt_once)
    previous = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        with pytest.raises(KeyboardInterrupt):
            parts.run()
    finally:
        signal.signal(signal.SIGINT, previous)
    assert not parts.finished
    assert_stopped(parts)


def test_a_blocked_source_does_not_hold_up_an_error(monkeypatch):
    monkeypatch.setattr(pipeline, "GRACE_SECONDS", 0.05)
    blocked, released = threading.Event(), threading.Event()

    def block():
        if parts.read == 2:
            blocked.set()
            released.wait(30)

    parts = Parts(read=block, push=lambda: blocked.wait(30) / 0)
    with pytest.raises(ZeroDivisionError):
        parts.run()
    assert "vdenoise-read" not in parts.closed
    released.set()
    for thread in threading.enumerate():
        if thread.name in ("vdenoise-denoise", "vdenoise-read", "vdenoise-write"):
            thread.join()
    assert_stopped(parts)
