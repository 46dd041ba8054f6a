"""The latest frame as two pictures, made only when a browser is ready for them."""

import asyncio
import struct
import time
from collections.abc import Callable

import cv2

from vdenoise.frame import Frame, Plane
from vdenoise.live import pictures
from vdenoise.live.filter import LiveFilter
from vdenoise.media.base import VideoInfo
from vdenoise.report.viewer.encoding import encode_faithfully

MOST_FPS = 30
CORE_SHARE = 0.1
"""Of one core, for all browsers together. Large pictures are shown less often, never smaller."""

_QUALITY = (cv2.IMWRITE_JPEG_QUALITY, 88)  # enough for a picture that is scaled to fit


class Snapshots:
    """Encodes the latest frame once for all browsers. Only the server's event loop may use it."""

    def __init__(self, live_filter: LiveFilter, info: VideoInfo) -> None:
        self._standardize = pictures.Converter(info, pictures.standard(info)).convert
        self._filter, self._lock = live_filter, asyncio.Lock()
        self._shown: tuple[Frame, Frame] | None = None
        self._message: bytes | None = None
        self._due = 0.0
        self._is_faithful = self._is_faithful_wanted = False

    async def newest(self, faithful: bool) -> bytes | None:
        """Return a message: the first picture's length as four bytes, then before, then after.

        The same object is returned until there is a new frame and time to encode it. The pictures
        are small JPEGs, unless a browser has asked for `faithful` ones since the last encoding.
        """
        async with self._lock:
            latest, now = self._filter.latest, time.perf_counter()
            self._is_faithful_wanted |= faithful
            is_stale = latest is not self._shown or (faithful and not self._is_faithful)
            if latest and is_stale and now >= self._due:
                encode = _encode_faithfully if self._is_faithful_wanted else _encode
                self._message, cost = await asyncio.to_thread(self._pack, latest, encode)
                self._is_faithful, self._is_faithful_wanted = self._is_faithful_wanted, False
                self._shown, self._due = latest, now + max(cost / CORE_SHARE, 0.8 / MOST_FPS)
            return self._message if self._is_faithful or not faithful else None

    def _pack(
        self, pair: tuple[Frame, Frame], encode: Callable[[Plane], bytes]
    ) -> tuple[bytes, float]:
        """The message, and the seconds of a core that it took."""
        started = time.thread_time()
        before, after = (encode(pictures.to_bgr(self._standardize(each))) for each in pair)
        message = b"".join([struct.pack("<I", len(before)), before, after])
        return message, time.thread_time() - started


def _encode(bgr: Plane) -> bytes:
    return cv2.imencode(".jpg", bgr, _QUALITY)[1].tobytes()


def _encode_faithfully(bgr: Plane) -> bytes:
    return encode_faithfully(bgr)[1]
