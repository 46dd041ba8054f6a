"""Hold a segment to its bit rate.

An encoder finds its rate as it goes, and a segment is too short for that to even out. So the frames
wait in a temporary file, and a segment that misses is encoded again with a corrected request.
"""

import io
import math
from collections.abc import Iterator
from contextlib import ExitStack, closing
from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryFile
from typing import IO, NamedTuple

import numpy as np

from vdenoise.frame import Frame
from vdenoise.media.base import VideoInfo, Warn
from vdenoise.media.pyav.write.joining import PartSink
from vdenoise.settings import Encoding

_CLOSE_ENOUGH = 0.04
_MOST_RETRIES = 4
_LARGEST_STEP = 4.0
_FEWEST_FRAMES = 12  # a video's last few would be starved by their key frame


class _Attempt(NamedTuple):
    """The bits a second that were asked for, and the logarithm of the result over the target."""

    asked: float
    miss: float
    packets: io.BytesIO
    stamps: list[str]


class RateMatchedPart:
    """A `PartSink` for an encoding with a `bitrate`. Its temporary file lies in `folder`."""

    def __init__(
        self,
        file: IO[bytes],
        suffix: str,
        info: VideoInfo,
        encoding: Encoding,
        warn: Warn,
        folder: Path | None,
    ) -> None:
        self._file, self._suffix, self._info, self._encoding = file, suffix, info, encoding
        self._target, self._packets = encoding.bitrate or 0, io.BytesIO()
        self._frames: list[Frame] = []  # without their planes
        with ExitStack() as opened:
            self._planes = opened.enter_context(TemporaryFile(dir=folder))
            self._first = PartSink(self._packets, suffix, info, encoding, warn)
            opened.callback(self._first.close)
            self.close = opened.pop_all().close
        self.header, self.stamps = self._first.header, self._first.stamps

    def write(self, frame: Frame) -> None:
        self._first.write(frame)
        self._frames.append(Frame((), frame.format, frame.time, frame.duration))
        for plane in frame.planes:
            np.save(self._planes, np.ascontiguousarray(plane))

    def finish(self) -> None:
        attempts = [self._judge(self._first, self._packets, self._target)]
        for _ in range(_MOST_RETRIES if len(self._frames) >= _FEWEST_FRAMES else 0):
            if abs(attempts[-1].miss) <= _CLOSE_ENOUGH or not (asked := _correct(attempts)):
                break
            attempts.append(self._encode_again(asked))
        best = min(attempts, key=lambda each: abs(each.miss))
        self._file.write(best.packets.getbuffer())
        self.stamps = best.stamps

    def _encode_again(self, asked: float) -> _Attempt:
        """Its header may name another level, which changes nothing in the packets."""
        packets, encoding = io.BytesIO(), replace(self._encoding, bitrate=max(round(asked), 1000))
        part = PartSink(packets, self._suffix, self._info, encoding, lambda repeated: None)
        with closing(part):
            for frame in self._read_frames():
                part.write(frame)
            return self._judge(part, packets, asked)

    def _read_frames(self) -> Iterator[Frame]:
        self._planes.seek(0)
        for frame in self._frames:
            planes = tuple(np.load(self._planes) for _ in self._info.plane_shapes)
            yield replace(frame, planes=planes)

    def _judge(self, part: PartSink, packets: io.BytesIO, asked: float) -> _Attempt:
        part.finish()
        return _Attempt(asked, math.log(part.meter.bitrate / self._target), packets, part.stamps)


def _correct(attempts: list[_Attempt]) -> float | None:
    """What to ask for next, or None if asking changes nothing, as at the quantiser's limits."""
    last, gain = attempts[-1], 1.0
    if len(attempts) > 1:
        before = attempts[-2]
        if abs(last.miss - before.miss) < _CLOSE_ENOUGH / 10:
            return None
        slope = (last.miss - before.miss) / math.log(last.asked / before.asked)
        gain = 1 / slope if slope > 0 else 1.0
    limit = math.log(_LARGEST_STEP)
    return last.asked * math.exp(-min(max(gain * last.miss, -limit), limit))
