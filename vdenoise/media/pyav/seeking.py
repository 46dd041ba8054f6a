"""Enter a video midway, and find out how long it lasts."""

from contextlib import suppress
from fractions import Fraction
from itertools import islice
from math import floor
from pathlib import Path

import av
from av.video.codeccontext import VideoCodecContext

from vdenoise.errors import InputError
from vdenoise.media.pyav.reading import demux, main_video, open_container
from vdenoise.media.pyav.source import AvSource


class SoughtSource(AvSource):
    """The frames from a key frame at or before `time` on, in the size and format of the first.

    FFmpeg may land later than it was asked to, or where the first frames lack their references,
    so the caller must check what it gets.

    Raises:
        InputError: The file cannot be entered there, or its frames have no timestamps.
    """

    def __init__(self, path: Path, time: Fraction) -> None:
        super().__init__(path, lambda text: None)
        first, stamp = self._probed[0].best_effort_timestamp, floor(time / self.info.time_base)
        if first is not None and stamp <= first:
            return
        self._probed = []
        with suppress(av.FFmpegError):
            self._container.seek(stamp, stream=self._stream)
            self._decoder.flush_buffers()
            self._pictures = self._decode(self._decoder)
            self._probed = list(islice(self._pictures, 1))
        if first is None or not self._probed or self._probed[0].best_effort_timestamp is None:
            self.close()
            raise InputError(f"{path} cannot be entered at {float(time):.3f} s")

    def _choose_decoder(self) -> VideoCodecContext:
        self._decoder = super()._choose_decoder()
        return self._decoder


def measure_seconds(path: Path, rate: Fraction, most: Fraction) -> Fraction:
    """For a video whose header gives no length: read its packets, but not much beyond `most`."""
    seconds, first = Fraction(0), None
    with open_container(path) as container, suppress(av.FFmpegError):
        video = main_video(container, path)
        for count, packet in enumerate(each for each in demux(container) if each.stream is video):
            if packet.pts is None:
                seconds = max(seconds, count / rate)
            else:
                first = packet.pts if first is None else first
                seconds = max(seconds, (packet.pts - first) * packet.time_base)
            if seconds > most:
                break
    return seconds
