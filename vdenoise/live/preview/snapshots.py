"""The latest frame as two JPEGs, made only when a browser is ready for them."""

import asyncio
import struct
import time

import cv2

from vdenoise.frame import Frame
from vdenoise.live import pictures
from vdenoise.live.steering import Steered

MOST_FPS = 30
CORE_SHARE = 0.1
"""Of one core, for all browsers together. Large pictures are shown less often, never smaller."""

_QUALITY = (cv2.IMWRITE_JPEG_QUALITY, 88)  # less would itself remove the noise


class Snapshots:
    """For the server's event loop only."""

    def __init__(self, engine: Steered) -> None:
        self._engine, self._lock = engine, asyncio.Lock()
        self._shown: tuple[Frame, Frame] | None = None
        self._message: bytes | None = None
        self._due = 0.0

    async def newest(self) -> bytes | None:
        """The length of the first JPEG as four bytes, then before, then after.

        It is the same object as last time until there is a new frame, and time to encode it.
        """
        async with self._lock:
            latest, now = self._engine.latest, time.monotonic()
            if latest and latest is not self._shown and now >= self._due:
                self._message, cost = await asyncio.to_thread(_encode, latest)
                self._shown, self._due = latest, now + max(cost / CORE_SHARE, 0.8 / MOST_FPS)
            return self._message


def _encode(pair: tuple[Frame, Frame]) -> tuple[bytes, float]:
    started = time.thread_time()
    before, after = (cv2.imencode(".jpg", pictures.to_bgr(each), _QUALITY)[1].data for each in pair)
    return b"".join([struct.pack("<I", len(before)), before, after]), time.thread_time() - started
