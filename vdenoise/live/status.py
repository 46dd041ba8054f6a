"""Count what a live run does, in memory that does not grow with its length."""

import math
import threading
import time
from collections import Counter, deque
from dataclasses import dataclass

from vdenoise.media.base import Warn

MOST_WARNINGS = 100
_RECENT_SECONDS = 2.0  # the window of the status's means
_DELAY_STEP = 1.01  # the ratio between the bins of the delay histogram
_LEAST_DELAY = 1e-4  # the histogram's first bin, since 0 has no logarithm


@dataclass(frozen=True)
class OutputStatus:
    """How a recording or a restream is going.

    Attributes:
        name: As it was given, but never with a password.
        frames: The number that it has written or sent.
        missed: The number that came out of the denoiser, but that it could not take.
        reconnects: How often it has recovered.
        delay_p95: The 95th percentile of the seconds from a frame's arrival until then.
        problem: The cause for as long as it fails, such as "no space left on device".
    """

    name: str
    frames: int
    missed: int
    reconnects: int
    delay_p95: float | None
    problem: str | None


@dataclass(frozen=True)
class LiveStatus:
    """How a live run is going.

    Attributes:
        frames, dropped, reconnects: So far.
        fps, delay, sigma: Means over the last two seconds; the last two are None without frames.
        is_connected: False from when the source is found frozen or closed until it is back.
        problem: The cause for as long as it is not connected, such as "the user name or the
            password is wrong or missing". It never holds the password.
        outputs: Each recording and restream.
    """

    frames: int
    dropped: int
    reconnects: int
    fps: float
    delay: float | None
    sigma: float | None
    is_connected: bool
    problem: str | None = None
    outputs: tuple[OutputStatus, ...] = ()


@dataclass(frozen=True)
class LiveSummary:
    """What `denoise_live` did. Means and delays are None if no frame came out.

    Attributes:
        frames: The number of frames that came out.
        dropped: The number that arrived but did not, because the machine could not keep up.
        reconnects: How often the source came back.
        seconds: From the first frame to the last.
        delay, delay_p95, delay_max: The seconds from a frame's arrival to its output: the mean,
            the 95th percentile to within 1%, and the longest.
        sigma: The mean noise deviation in luma, on the scale of 8 bits in the limited range.
        warnings: The latest hundred.
        outputs: Each recording and restream.
    """

    frames: int
    dropped: int
    reconnects: int
    seconds: float
    delay: float | None
    delay_p95: float | None
    delay_max: float | None
    sigma: float | None
    warnings: tuple[str, ...]
    outputs: tuple[OutputStatus, ...] = ()


class _Delays:
    """A histogram."""

    def __init__(self) -> None:
        self.count, self.longest = 0, 0.0
        self._bins: Counter[int] = Counter()

    def add(self, delay: float) -> None:
        self.count, self.longest = self.count + 1, max(self.longest, delay)
        self._bins[math.ceil(math.log(max(delay, _LEAST_DELAY), _DELAY_STEP))] += 1

    def p95(self) -> float | None:
        later = 0
        for index in sorted(self._bins, reverse=True):
            later += self._bins[index]
            if 20 * later > self.count:
                return min(_DELAY_STEP**index, self.longest)
        return None


class OutputStats:
    """One output's thread-safe counters."""

    def __init__(self, name: str, warn: Warn) -> None:
        self._name, self._warn, self._lock = name, warn, threading.Lock()
        self._delays, self._missed, self._reconnects = _Delays(), 0, 0
        self._problem: str | None = None
        self._reported: set[str] = set()

    def add(self, arrival: float) -> None:
        """Count a frame that has just been written or sent."""
        with self._lock:
            self._delays.add(time.perf_counter() - arrival)

    def miss(self, count: int = 1) -> None:
        with self._lock:
            self._missed += count

    def set_failed(self, problem: str, warning: str) -> None:
        """Each cause gets one warning, until the output has recovered."""
        with self._lock:
            self._problem, is_new = problem, problem not in self._reported
            self._reported.add(problem)
        if is_new:
            self._warn(warning)

    def set_working(self) -> bool:
        """Return whether this is a recovery."""
        with self._lock:
            had_failed, self._problem = self._problem is not None, None
            self._reconnects += had_failed
            self._reported.clear()
        return had_failed

    def status(self) -> OutputStatus:
        with self._lock:
            counts = self._delays.count, self._missed, self._reconnects
            return OutputStatus(self._name, *counts, self._delays.p95(), self._problem)


class LiveStats:
    """A live run's thread-safe counters. Warnings are also passed on to `on_warning`."""

    def __init__(self, on_warning: Warn) -> None:
        self._on_warning, self._lock = on_warning, threading.Lock()
        self._frames = self._dropped = self._reconnects = 0
        self._seconds = self._delay_sum = self._sigma_sum = 0.0
        self._problem: str | None = None
        self._delays = _Delays()
        self._outputs: list[OutputStats] = []
        self._recent: deque[tuple[float, float, float]] = deque()
        self._warnings: deque[str] = deque(maxlen=MOST_WARNINGS)

    def add_output(self, name: str) -> OutputStats:
        """Call before the run begins."""
        self._outputs.append(OutputStats(name, self.warn))
        return self._outputs[-1]

    def add(self, seconds: float, delay: float, sigma: float) -> int:
        """Count a frame that came out, and return its number."""
        with self._lock:
            self._frames += 1
            self._seconds = seconds
            self._delay_sum += delay
            self._sigma_sum += sigma
            self._delays.add(delay)
            self._recent.append((time.perf_counter(), delay, sigma))
            self._expire_recent()
            return self._frames - 1

    def drop(self, count: int = 1) -> None:
        with self._lock:
            self._dropped += count

    def set_disconnected(self, warning: str | None, problem: str = "it sends no pictures") -> None:
        """Record that the source is down, or that the cause of the outage has changed."""
        self._problem = problem
        if warning:
            self.warn(warning)

    def set_reconnected(self) -> None:
        with self._lock:
            self._problem = None
            self._reconnects += 1

    def warn(self, warning: str) -> None:
        with self._lock:
            self._warnings.append(warning)
        self._on_warning(warning)

    def status(self) -> LiveStatus:
        with self._lock:
            self._expire_recent()
            recent, counts = list(self._recent), (self._frames, self._dropped, self._reconnects)
            state = self._problem is None, self._problem, self._output_statuses()
        if not recent:
            return LiveStatus(*counts, 0, None, None, *state)
        times, delays, sigmas = zip(*recent, strict=True)
        fps = (len(times) - 1) / (times[-1] - times[0] or 1)
        delay, sigma = sum(delays) / len(delays), sum(sigmas) / len(sigmas)
        return LiveStatus(*counts, fps, delay, sigma, *state)

    def summary(self) -> LiveSummary:
        with self._lock:
            frames, rest = self._frames, (tuple(self._warnings), self._output_statuses())
            counts = frames, self._dropped, self._reconnects, self._seconds
            if not frames:
                return LiveSummary(*counts, None, None, None, None, *rest)
            delays = self._delay_sum / frames, self._delays.p95(), self._delays.longest
            return LiveSummary(*counts, *delays, self._sigma_sum / frames, *rest)

    def _output_statuses(self) -> tuple[OutputStatus, ...]:
        return tuple(each.status() for each in self._outputs)

    def _expire_recent(self) -> None:
        while self._recent and self._recent[0][0] < time.perf_counter() - _RECENT_SECONDS:
            self._recent.popleft()
