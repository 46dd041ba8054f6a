"""Count the frames that a damaged or truncated file has lost. FFmpeg ends both without an error."""

from fractions import Fraction
from typing import Any

import av
from av.container import InputContainer
from av.video import VideoStream

from vdenoise.media.base import count_of
from vdenoise.media.pyav.reading import is_quicktime

_SLACK_SECONDS = Fraction(1, 4)
"""How far short of its declared duration a sound file may end, by rounding and codec delays."""


class Damage:
    """Watches a file's packets go by, and compares them with what its header promised.

    Attributes:
        undecodable: Video packets that the decoder refused.
        concealed: Frames that the decoder patched up.
        unreadable: Why the file could not be read to its end, if it could not.
    """

    def __init__(self, container: InputContainer, video: VideoStream) -> None:
        self._container, self._video = container, video
        self.undecodable = self.concealed = 0
        self.unreadable: str | None = None
        self._video_packets = 0
        self._ends: dict[int, int] = {}

    def see(self, packet: "av.Packet[Any]") -> None:
        """Note a packet of any track."""
        index = packet.stream.index
        self._video_packets += index == self._video.index
        stamp = packet.dts if packet.pts is None else packet.pts
        if stamp is not None:
            self._ends[index] = max(self._ends.get(index, 0), stamp + (packet.duration or 0))

    def describe(self, rate: Fraction) -> str | None:
        """The end of a warning about the file, once it has been read, or None if it is sound."""
        findings = []
        if lost := self.undecodable + self._missing(rate):
            findings.append(f"{count_of(lost, 'frame')} lost")
        if self.concealed:
            findings.append(f"{count_of(self.concealed, 'frame')} decoded with errors")
        if self.unreadable:
            findings.append(f"the rest cannot be read ({self.unreadable})")
        return f"is cut short or damaged: {', '.join(findings)}" if findings else None

    def _missing(self, rate: Fraction) -> int:
        container, video = self._container, self._video
        if is_quicktime(container):
            return max(len(video.index_entries) - self._video_packets, 0)
        if container.format.name == "avi" and video.time_base:
            ticks = video.frames - self._ends.get(video.index, 0)
            return max(int(ticks * video.time_base * rate), 0)
        if container.format.name in ("matroska,webm", "flv") and container.duration:
            ends = [end * (container.streams[i].time_base or 0) for i, end in self._ends.items()]
            short = Fraction(container.duration, av.time_base) - max(ends, default=0)
            if short > max(_SLACK_SECONDS, 2 / rate):
                return round(short * rate)
        return 0
