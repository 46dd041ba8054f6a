"""A live run in the background, and ways to wait for it."""

import threading
import time
from concurrent.futures import ThreadPoolExecutor

import vdenoise

HUNG_SECONDS = 90
"""Not a speed limit: only a hang exceeds it."""


def wait_for(condition):
    deadline = time.monotonic() + HUNG_SECONDS
    while not (result := condition()):
        assert time.monotonic() < deadline, "it never happened"
        time.sleep(0.01)
    return result


class Run:
    """A context manager, which waits for the first frame and sets `summary` at its end."""

    def __init__(self, *names, on_frame=lambda frame: None, **options):
        self.frames, self.warnings, self.notices = [], [], []
        self._stop, self._pool = threading.Event(), ThreadPoolExecutor(1)
        self._result = self._pool.submit(
            vdenoise.denoise_live,
            *names,
            stop=self._stop,
            on_frame=lambda frame: (self.frames.append(frame), on_frame(frame)),
            on_warning=self.warnings.append,
            on_notice=self.notices.append,
            **options,
        )

    def has_ended(self):
        return self._result.done()

    def until(self, condition):
        wait_for(lambda: condition() or self.has_ended())
        assert condition(), f"the run ended: {self._result.result()}"

    def more(self, count):
        """Wait for this many further frames."""
        wanted = len(self.frames) + count
        self.until(lambda: len(self.frames) >= wanted)

    def warned(self, words):
        self.until(lambda: any(words in warning for warning in self.warnings))

    def said(self, words):
        """Wait for a notice, and return it."""
        self.until(lambda: any(words in notice for notice in self.notices))
        return next(notice for notice in self.notices if words in notice)

    @property
    def times(self):
        return [float(frame.time) for frame in self.frames]

    def __enter__(self):
        try:
            self.more(1)
        except BaseException:
            self._stop.set()
            raise
        return self

    def __exit__(self, *details):
        self._stop.set()
        self.summary = self._result.result(HUNG_SECONDS)
        self._pool.shutdown()
