"""Pass each frame's figures to the statistics and the reports, and call the user's callbacks."""

import math
import threading
import time
from collections.abc import Callable
from dataclasses import replace

from vdenoise.filters.notes import Announcer
from vdenoise.frame import Frame
from vdenoise.live import pictures
from vdenoise.live.capture.camera import Camera
from vdenoise.live.filter import LiveFrame
from vdenoise.live.outputs.fanout import Fanout
from vdenoise.live.status import LiveStats, LiveStatus
from vdenoise.report.live import LiveReports
from vdenoise.report.writers.text import DECIMALS

STATUS_SECONDS = 0.5  # between calls of `on_status`, and between writes of the reports
_PIPE_SECONDS = 0.3  # how long a stopped run waits for a program that does not read its output


class PipeStalled(Exception):
    """The run was told to stop, and its output is not being read."""


class RunMonitor:
    """Provides the pipeline's callbacks.

    Args:
        stop: The run's. A write to a pipe can block for ever, so if there is one among the
            outputs, `on_tick` raises `PipeStalled` soon after the event is set.
    """

    def __init__(
        self,
        camera: Camera,
        stats: LiveStats,
        reports: LiveReports,
        outputs: Fanout,
        stop: threading.Event,
        notify: Callable[[str], None],
        on_frame: Callable[[LiveFrame], None] | None,
        on_status: Callable[[LiveStatus], None] | None,
    ) -> None:
        self._camera, self._stats, self._reports = camera, stats, reports
        self._outputs, self._stop = outputs, stop
        self._standardize = pictures.Converter(camera.info, pictures.standard(camera.info)).convert
        self._on_frame, self._on_status = on_frame, on_status
        self._announcer = Announcer(notify, stats.warn)
        self._due, self._deadline = 0.0, math.inf

    def on_written(self, frame: Frame) -> None:
        noise = pictures.standard_sigma(frame, self._camera.info)
        age = max(time.perf_counter() - self._camera.arrival(frame), 0)
        values = float(frame.time or 0), age, noise["y"]
        seconds, delay, sigma = (round(value, DECIMALS) for value in values)
        number = self._stats.add(seconds, delay, sigma)
        self._reports.add(number, seconds, delay, sigma)
        self._announcer.announce(frame.notes)
        if self._on_frame and isinstance(frame, LiveFrame):
            standard = self._standardize(frame)
            self._on_frame(
                replace(frame, planes=standard.planes, format=standard.format, sigma=noise)
            )

    def on_tick(self) -> None:
        now = time.perf_counter()
        if self._outputs.has_pipe and self._stop.is_set():
            self._deadline = min(self._deadline, now + _PIPE_SECONDS)
        if now > self._deadline:
            raise PipeStalled
        if now >= self._due:
            self._due = now + STATUS_SECONDS
            self._outputs.tend()
            self._reports.flush()
            if self._on_status:
                self._on_status(self._stats.status())
