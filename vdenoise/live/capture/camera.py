"""The pipeline's source for a live run. Its frames have one size, and are timed by arrival."""

import math
import threading
import time
from collections.abc import Iterator
from contextlib import suppress
from fractions import Fraction

from vdenoise.frame import Frame
from vdenoise.live import pictures
from vdenoise.live.capture.address import Address
from vdenoise.live.capture.feed import CameraImage, Feed
from vdenoise.live.capture.rate import RateLimiter, true_rate
from vdenoise.live.options import CaptureSettings
from vdenoise.media.base import VideoInfo, Warn

TIME_BASE = Fraction(1, 1000)

_SETTLING_SECONDS = 0.3  # what FFmpeg held back while it connected comes in a burst
_MEASURING_SECONDS, _LONGEST_MEASURING = 0.6, 2.5
_STOP_CHECK_SECONDS = 0.05


def stream_info(size: tuple[int, int], rate: Fraction) -> VideoInfo:
    """Describe a live stream of this size and rate. All have the same format and colour."""
    colour = pictures.COLOUR
    return VideoInfo(*size, pictures.FORMAT, rate, TIME_BASE, colour=colour, chroma_siting="left")


class Camera:
    """Opens the feed, and gives frames until it ends, the duration is over or `stop` is set."""

    def __init__(
        self,
        feed: Feed,
        address: Address,
        settings: CaptureSettings,
        stop: threading.Event,
        warn: Warn,
    ) -> None:
        self._feed, self._name, self._settings = feed, address.name, settings
        self._stop, self._warn = stop, warn
        self._origin = math.inf  # when the first frame arrived
        first = feed.open()
        self._source_size = size = first.bgr.shape[1], first.bgr.shape[0]
        if settings.size and address.kind != "device":
            size = settings.size
        elif settings.size not in (None, size):
            warn(f"{self._name} cannot give that size; it gives {size[0]}x{size[1]}")
        rate = feed.rate if feed.is_recorded else self._measure_rate(first.arrival)
        if settings.rate:
            rate = min(rate, Fraction(settings.rate).limit_denominator(1001))
        self.info = stream_info(size, rate)

    def frames(self) -> Iterator[Frame]:
        limiter = RateLimiter(self._settings.rate) if self._settings.rate else None
        ticks, duration = -1, 1 / self.info.rate
        for picture in self._pictures():
            if not limiter or limiter.admits(picture.arrival):
                ticks = max(ticks + 1, round((picture.arrival - self._origin) / TIME_BASE))
                self._check_size(picture)
                bgr = pictures.scaled(picture.bgr, (self.info.width, self.info.height))
                yield Frame(pictures.to_planes(bgr), pictures.FORMAT, ticks * TIME_BASE, duration)

    def age(self, frame: Frame) -> float:
        """The seconds since a frame arrived."""
        return max(time.perf_counter() - self._origin - float(frame.time or 0), 0)

    def close(self) -> None:
        self._feed.close()

    def _pictures(self) -> Iterator[CameraImage]:
        self._feed.start()
        duration = self._settings.duration or math.inf
        with suppress(EOFError):
            while not self._stop.is_set():
                picture = self._feed.next(_STOP_CHECK_SECONDS)
                now = picture.arrival if picture else time.perf_counter()
                if now - self._origin > duration - TIME_BASE / 2:
                    return
                if picture:
                    self._origin = min(self._origin, now)
                    yield picture

    def _measure_rate(self, opened: float) -> Fraction:
        """Outputs need a nominal rate in their headers, and many cameras claim a false one."""
        arrivals: list[float] = []
        while len(arrivals) < 2 or arrivals[-1] - arrivals[0] < _MEASURING_SECONDS:
            if not (picture := self._feed.next(opened + _LONGEST_MEASURING - time.perf_counter())):
                break
            if picture.arrival > opened + _SETTLING_SECONDS:
                arrivals.append(picture.arrival)
        return true_rate(arrivals, self._feed.rate)

    def _check_size(self, picture: CameraImage) -> None:
        height, width = picture.bgr.shape[:2]
        if (width, height) != self._source_size:
            self._source_size, first = (width, height), f"{self.info.width}x{self.info.height}"
            if self._source_size != (self.info.width, self.info.height):
                self._warn(f"{self._name} has changed to {width}x{height}; it is scaled to {first}")
