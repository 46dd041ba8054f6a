"""Enter a video midway, and learn what its packets tell without decoding them."""

from contextlib import suppress
from fractions import Fraction
from itertools import islice
from math import floor
from pathlib import Path
from typing import cast

import av
from av.container import Flags
from av.video.codeccontext import VideoCodecContext

from vdenoise.errors import InputError, reason
from vdenoise.media.base import Index
from vdenoise.media.pyav.read.damage import Damage
from vdenoise.media.pyav.read.demux import demux, main_video, open_container
from vdenoise.media.pyav.read.source import AvSource
from vdenoise.media.pyav.versions import fraction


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


def list_frames(path: Path) -> Index:
    """Take each of the video's packets for a frame, unless an edit list or a cut hides it."""
    stamps: list[int | None] = []
    with open_container(path) as container:
        container.flags &= ~int(Flags.gen_pts.value)  # as `AvSource` does
        video, keys = main_video(container, path), set()
        damage, tick = Damage(path, container, video), fraction(video.time_base) or Fraction(0)
        try:
            for packet in demux(container, damage.see_gap):
                damage.see(packet)
                if packet.stream is video and not packet.is_discard:
                    damage.see_frame(Fraction(0), is_concealed=False)
                    stamps.append(packet.pts)
                    keys |= {packet.pts} if packet.is_keyframe else set()
        except av.FFmpegError as error:
            damage.unreadable = reason(error)
        is_damaged = damage.describe(fraction(video.guessed_rate) or Fraction(25)) or damage.signs
    known = sorted({stamp for stamp in stamps if stamp is not None})
    if is_damaged or not tick or not stamps or len(known) < len(stamps):
        return Index(len(stamps), [], [])
    if stamps[0] in keys:  # what is shown before it refers to frames that were cut off
        known = known[known.index(cast(int, stamps[0])) :]
    numbers = [number for number, stamp in enumerate(known) if stamp in keys]
    return Index(len(known), [stamp * tick for stamp in known], numbers)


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
