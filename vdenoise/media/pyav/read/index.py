"""Learn what a video's packets tell, without decoding them."""

from collections.abc import Iterator
from contextlib import suppress
from fractions import Fraction
from itertools import islice, pairwise
from pathlib import Path
from typing import cast

import av

from vdenoise.errors import reason
from vdenoise.media.base import Index
from vdenoise.media.pyav.read.damage import Damage
from vdenoise.media.pyav.read.demux import demux, main_video, open_container
from vdenoise.media.pyav.versions import GENERATE_PTS, fraction

LARGE_BYTES = 1 << 28
"""A smaller file is read through in a moment, which also shows any damage."""

_OPENING, _MOST_REORDERED = 32, 16  # frames


def list_frames(path: Path) -> Index:
    """The times of a video's frames, for as little reading as gives them."""
    return _list_from_header(path) or _list_from_packets(path)


def _list_from_header(path: Path) -> Index | None:
    """For an MP4, MOV or MXF that declares evenly spaced frames, if both ends bear that out."""
    with open_container(path) as container, suppress(av.FFmpegError):
        if (container.size or 0) <= LARGE_BYTES:
            return None
        video = main_video(container, path)
        count, steps = video.duration or 0, {1}
        if container.format.name.startswith("mov,"):
            entries = [each.timestamp for each in video.index_entries if not each.is_discard]
            count, steps = len(entries), {after - before for before, after in pairwise(entries)}
            steps = steps if count == len(video.index_entries) else set()
        elif container.format.name != "mxf":
            return None
        if len(steps) != 1 or count < _OPENING or (step := steps.pop()) <= 0:
            return None

        def stamps_from_here() -> Iterator[int]:
            packets = (each for each in demux(container) if each.stream is video)
            return (each.pts for each in packets if each.pts is not None and not each.is_corrupt)

        first = video.start_time or 0
        stamps = range(first, first + count * step, step)
        opening = sorted(islice(stamps_from_here(), _OPENING + _MOST_REORDERED))[:_OPENING]
        container.seek(stamps[-1], stream=video)
        if opening == [*stamps[:_OPENING]] and max(stamps_from_here(), default=0) == stamps[-1]:
            tick = fraction(video.time_base) or Fraction(0)
            return Index(count, [stamp * tick for stamp in stamps])
    return None


def _list_from_packets(path: Path) -> Index:
    """Take each of the video's packets for a frame, unless an edit list or a cut hides it."""
    stamps: list[int | None] = []
    decoding_times = []
    with open_container(path) as container:
        container.flags &= ~GENERATE_PTS  # as `AvSource` does
        video, keys = main_video(container, path), set()
        damage, tick = Damage(path, container, video), fraction(video.time_base) or Fraction(0)
        try:
            for packet in demux(container, damage.see_gap):
                damage.see(packet)
                if packet.stream is video and not packet.is_discard:
                    damage.see_frame(Fraction(0), is_concealed=False)
                    stamps.append(packet.pts)
                    decoding_times += [] if packet.dts is None else [packet.dts]
                    keys |= {packet.pts} if packet.is_keyframe else set()
        except av.FFmpegError as error:
            damage.unreadable = reason(error)
        is_damaged = damage.describe(fraction(video.guessed_rate) or Fraction(25)) or damage.signs
    known = sorted({stamp for stamp in stamps if stamp is not None})
    has_restarted = any(later < earlier for earlier, later in pairwise(decoding_times))
    if is_damaged or has_restarted or not tick or not stamps or len(known) < len(stamps):
        return Index(len(stamps), [])
    if stamps[0] in keys:  # what is shown before it refers to frames that were cut off
        known = known[known.index(cast(int, stamps[0])) :]
    return Index(len(known), [stamp * tick for stamp in known])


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
