"""The pipeline's source for a live run. Its frames have one format, and are timed by arrival."""

import math
import threading
import time
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from fractions import Fraction

import av

from vdenoise.frame import Frame
from vdenoise.live import pictures
from vdenoise.live.capture.address import Address
from vdenoise.live.capture.feed import CameraImage, Feed
from vdenoise.live.capture.rate import RateLimiter, RateMeter
from vdenoise.live.options import CaptureSettings
from vdenoise.live.pictures import TIME_BASE
from vdenoise.media.base import VideoInfo, Warn

_SETTLING_SECONDS = 0.3  # what FFmpeg held back while it connected comes in a burst
_LONGEST_MEASURING = 3.0
_STOP_CHECK_SECONDS = 0.05
_REMEMBERED_ARRIVALS = 256  # far more frames than the pipeline holds


class Camera:
    """Opens the feed, and gives frames until it ends, the duration is over or `stop` is set.

    Attributes:
        channels: Of the sound, or 0 if there is none.
    """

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
        self._origin = math.inf  # when the first frame is shown
        self._arrivals: dict[Fraction | None, float] = {}
        first = feed.open()
        self._source = info = first.picture.info
        if settings.size and address.kind != "device":
            info = _resized(info, settings.size)
        elif settings.size not in (None, (info.width, info.height)):
            warn(f"{self._name} cannot give that size; it gives {_size(info)}")
        rate = info.rate if feed.is_recorded else self._measure_rate(first.arrival, info.rate)
        if settings.rate:
            rate = min(rate, Fraction(settings.rate).limit_denominator(1001))
        self.info, self.channels = replace(info, rate=rate, time_base=TIME_BASE), feed.channels
        if settings.audio and not self.channels:
            warn(f"{self._name} has no sound")
        self._converter = pictures.Converter(self._source, self.info)

    def frames(self) -> Iterator[Frame]:
        limiter = RateLimiter(self._settings.rate) if self._settings.rate else None
        ticks, duration = -1, 1 / self.info.rate
        for picture, arrival, shown in self._images():
            if not limiter or limiter.admits(shown):
                ticks = max(ticks + 1, round((shown - self._origin) / TIME_BASE))
                self._arrivals[ticks * TIME_BASE] = arrival
                if len(self._arrivals) > _REMEMBERED_ARRIVALS:
                    del self._arrivals[next(iter(self._arrivals))]
                self._follow(picture.info)
                frame = Frame(picture.planes, picture.info.format, ticks * TIME_BASE, duration)
                yield self._converter.convert(frame)

    def arrival(self, frame: Frame) -> float:
        """When a frame had been decoded, on `time.perf_counter`'s clock."""
        return self._arrivals.get(frame.time, self._origin + float(frame.time or 0))

    def take_sound(self, until: Fraction) -> Iterator[tuple[float, av.AudioFrame]]:
        """The samples that begin before a time, with their own times, on the frames' clock."""
        sounds = self._feed.sounds
        while sounds and sounds[0][0] - self._origin < until:
            heard, samples = sounds.popleft()
            yield heard - self._origin, samples

    def close(self) -> None:
        self._feed.close()

    def _images(self) -> Iterator[CameraImage]:
        self._feed.start()
        duration = self._settings.duration or math.inf
        with suppress(EOFError):
            while not self._stop.is_set():
                image = self._feed.next(_STOP_CHECK_SECONDS)
                now = image.time if image else time.perf_counter()
                if now - self._origin > duration - TIME_BASE / 2:
                    return
                if image:
                    self._origin = now if self._origin == math.inf else self._origin
                    yield image

    def _measure_rate(self, opened: float, claimed: Fraction) -> Fraction:
        """Outputs need a nominal rate in their headers, and many cameras claim a false one."""
        meter = RateMeter()
        while not meter.is_sure and (left := opened + _LONGEST_MEASURING - time.perf_counter()) > 0:
            if (image := self._feed.next(left)) and image.arrival > opened + _SETTLING_SECONDS:
                meter.add(image.arrival, image.picture.stamp)
        return meter.rate(claimed)

    def _follow(self, source: VideoInfo) -> None:
        """Convert from now on from whatever the camera has changed to."""
        if source != self._source:
            if _size(source) not in (_size(self._source), _size(self.info)):
                change = f"{self._name} has changed to {_size(source)}"
                self._warn(f"{change}; it is scaled to {_size(self.info)}")
            self._source, self._converter = source, pictures.Converter(source, self.info)


def _resized(info: VideoInfo, size: tuple[int, int]) -> VideoInfo:
    """The size is that of the upright picture, in square pixels. Scaling blends any fields."""
    width, height = reversed(size) if pictures.is_transposed(info) else size
    fields = info.field_order if height == info.height else None
    return replace(info, width=width, height=height, sample_aspect=None, field_order=fields)


def _size(info: VideoInfo) -> str:
    return f"{info.width}x{info.height}"
