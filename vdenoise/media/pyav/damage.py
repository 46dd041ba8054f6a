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

_FRAMING_BYTES = 256
"""More than Matroska puts between two packets, so a larger gap is damage that was skipped."""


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
        self._is_matroska = container.format.name == "matroska,webm"
        self._next_byte: int | None = None
        self._has_holes = False

    def see(self, packet: "av.Packet[Any]") -> None:
        """Note a packet of any track."""
        index = packet.stream.index
        self._video_packets += index == self._video.index
        self._has_holes |= packet.is_corrupt
        if self._is_matroska and packet.pos is not None:
            due = packet.pos if self._next_byte is None else self._next_byte
            self._has_holes |= packet.pos - due > _FRAMING_BYTES
            side_bytes = sum(side_data.data_size for side_data in packet.iter_sidedata())
            self._next_byte = max(due, packet.pos) + packet.size + side_bytes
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
        frames_per_tick = (video.time_base or 0) * rate
        end = self._ends.get(video.index, 0)
        missing = 0
        if self._has_holes:
            spanned = round((end - (video.start_time or 0)) * frames_per_tick)
            missing += max(spanned - self._video_packets, 0)
        if container.format.name == "avi":
            missing += max(int((video.frames - end) * frames_per_tick), 0)
        elif (self._is_matroska or container.format.name == "flv") and container.duration:
            ends = [end * (container.streams[i].time_base or 0) for i, end in self._ends.items()]
            short = Fraction(container.duration, av.time_base) - max(ends, default=0)
            if short > max(_SLACK_SECONDS, 2 / rate):
                missing += round(short * rate)
        return missing
