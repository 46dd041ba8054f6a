"""Count the frames that a damaged or truncated file has lost. FFmpeg ends both without an error."""

from collections import Counter, deque
from contextlib import suppress
from fractions import Fraction
from pathlib import Path
from typing import Any

import av
from av.container import InputContainer
from av.video import VideoStream

from vdenoise.media.base import count_of
from vdenoise.media.pyav.read.demux import codec_name
from vdenoise.media.pyav.versions import fraction
from vdenoise.media.structure import framing, mpegts

_SLACK_SECONDS = Fraction(1, 4)
"""How far short of its declared duration a sound file may end, by rounding and codec delays."""

_TIGHT_DEMUXERS = ("matroska", "flv", "nut", "ivf")
_FRAMING_BYTES = 256
"""More than those put between two packets, so a larger gap is damage that was skipped."""

_REACH = 20
"""Frames. This near to damage, a pause is lost frames; elsewhere it is a variable frame rate."""

_STEADY_SHARE = 0.75
"""Of the steps between frames: if so many are regular, the rate is taken to be constant."""


class Damage:
    """Watches a file's packets and frames go by, and compares them with what its header promised.

    Attributes:
        unreadable: Why the file could not be read to its end, if it could not.
        signs: Of damage, in the packets and frames so far.
    """

    def __init__(self, path: Path, container: InputContainer, video: VideoStream) -> None:
        self._path, self._container, self._video = path, container, video
        self._demuxer = container.format.name.split(",")[0]
        self.unreadable: str | None = None
        self._packets = self._hidden = self._frames = self._refused = self._concealed = 0
        self.signs = 0
        self._ends: dict[int, int] = {}
        self._first_pts: int | None = None
        self._next_byte: int | None = None
        self._is_torn = False
        self._last_time: Fraction | None = None
        self._recent_steps: deque[Fraction] = deque(maxlen=_REACH)
        self._suspect_steps: Counter[Fraction] = Counter()
        self._suspect_until = 0
        self._all_steps: Counter[Fraction] = Counter()
        self._has_key = self._starts_concealed = False
        self._before_key = 0
        self._start: Fraction | None = None  # of the packets before the first key frame
        self._first_time: Fraction | None = None

    def see(self, packet: "av.Packet[Any]") -> None:
        """Note a packet of any track."""
        index = packet.stream_index
        if index == self._video.index:
            self._packets += 1
            self._first_pts = packet.pts if self._first_pts is None else self._first_pts
            # A clip cut at an open GOP starts with frames that refer to what was cut off.
            first, pts = self._first_pts, packet.pts
            self._hidden += packet.is_discard or (
                first is not None and (pts is None or pts < first)
            )
            self._is_torn |= packet.is_corrupt
            self._has_key |= packet.is_keyframe or packet.is_discard
            if not self._has_key:
                self._before_key += 1
                if pts is not None:
                    time = pts * (fraction(self._video.time_base) or Fraction(0))
                    self._start = time if self._start is None else min(self._start, time)
        if packet.is_corrupt:
            self._suspect()
        if self._demuxer in _TIGHT_DEMUXERS and packet.pos is not None:
            due = packet.pos if self._next_byte is None else self._next_byte
            if packet.pos - due > _FRAMING_BYTES:
                self._suspect()
            side_bytes = sum(side_data.data_size for side_data in packet.iter_sidedata())
            self._next_byte = max(due, packet.pos) + packet.size + side_bytes
        stamp = packet.dts if packet.pts is None else packet.pts
        if stamp is not None:
            self._ends[index] = max(self._ends.get(index, 0), stamp + (packet.duration or 0))

    def see_gap(self) -> None:
        """Note that the demuxer has skipped bytes."""
        self._suspect()

    def see_refusal(self) -> None:
        """Note that the decoder refused a packet."""
        self._refused += 1
        self._suspect()

    def see_frame(self, time: Fraction, is_concealed: bool) -> None:
        """Note a decoded frame, which the decoder may have patched up."""
        self._frames += 1
        self._concealed += is_concealed
        if self._last_time is None:
            self._first_time, self._starts_concealed = time, is_concealed
        else:
            self._recent_steps.append(time - self._last_time)
            self._all_steps[time - self._last_time] += 1
        self._last_time = time
        if is_concealed:
            self._suspect()
        elif self._frames <= self._suspect_until:
            self._suspect_steps[self._recent_steps.pop() if self._recent_steps else Fraction()] += 1

    def describe(self, rate: Fraction) -> str | None:
        """The end of a warning about the file, once it has been read, or None if it is sound."""
        is_broken, starts_inside, seems_cut = self._inspect_framing()
        missing = self._missing_at_end(rate, is_broken)
        if is_broken or missing:
            self._suspect(is_sign=False)  # after a seek, packets always seem to be missing
        has_hole = is_broken and missing == 0  # bytes are missing, but not the last frames
        early = self._missing_at_start(rate)
        lost = self._missing_within(rate, early, has_hole) + (missing or 0)
        findings = []
        if lost:
            findings.append(f"{count_of(lost, 'frame')} lost")
        if self._concealed:
            findings.append(f"{count_of(self._concealed, 'frame')} decoded with errors")
        if self.unreadable:
            findings.append(f"the rest cannot be read ({self.unreadable})")
        elif missing is None and (is_broken or (self._is_torn and not findings)):
            findings.append(f"an unknown number of {'further ' * bool(lost)}frames lost")
        elif has_hole and not findings:
            findings.append("part of the file is missing, though no whole frame")
        if early or starts_inside or (self._before_key and self._starts_concealed):
            findings.insert(0, "its start is missing")
        if findings:
            return f"is cut short or damaged: {', '.join(findings)}"
        return "may be cut short: its last frame seems unfinished" if seems_cut else None

    def _suspect(self, is_sign: bool = True) -> None:
        self.signs += is_sign
        self._suspect_steps.update(self._recent_steps)
        self._recent_steps.clear()
        self._suspect_until = self._frames + _REACH

    def _inspect_framing(self) -> tuple[bool, bool, bool]:
        """Whether the file breaks off, starts inside a frame, and seems to end inside one."""
        with suppress(OSError), self._path.open("rb") as file:
            is_ts, pid = self._demuxer == "mpegts", self._video.id
            return (
                framing.is_broken(file, self._demuxer),
                is_ts and mpegts.starts_inside_frame(file, pid),
                is_ts and mpegts.ends_inside_frame(file, pid),
            )
        return False, False, False

    def _missing_at_start(self, rate: Fraction) -> int:
        """The frames before the first key frame, which a decoder may drop without a word."""
        undecoded = max(min(self._before_key, self._packets - self._frames), 0)
        if not undecoded or self._start is None or self._first_time is None:
            return undecoded
        return max(round((self._first_time - self._start) * rate), 0)  # a packet may be a field

    def _missing_within(self, rate: Fraction, early: int, has_hole: bool) -> int:
        undecoded = self._refused
        if codec_name(self._video) == "hevc":  # one frame a packet, and some are skipped quietly
            undecoded = max(undecoded, self._packets - self._hidden - self._frames)
        if self._demuxer in ("mov", "avi", "mxf"):  # whose packets are counted
            return max(undecoded, early)
        skipped = _count_skipped(self._suspect_steps, rate)
        steady = sum(count for step, count in self._all_steps.items() if round(step * rate) == 1)
        if has_hole and steady >= _STEADY_SHARE * self._all_steps.total():
            skipped = _count_skipped(self._all_steps, rate)  # the hole may have left no other sign
        return max(undecoded, early + skipped)

    def _missing_at_end(self, rate: Fraction, is_broken: bool) -> int | None:
        """The frames that the header promised and that never came; None if it promised nothing."""
        container, video = self._container, self._video
        time_base, end = fraction(video.time_base) or Fraction(0), self._ends.get(video.index, 0)
        if self._demuxer == "mov":
            missing = max(len(video.index_entries) - self._packets, 0)
            return None if is_broken else missing  # a lost fragment takes its index with it
        if self._demuxer == "avi":
            return max(int((video.frames - end) * time_base * rate), 0)
        if self._demuxer == "mxf" and video.duration:
            return max(video.duration - self._packets, 0)
        if self._demuxer not in ("matroska", "flv") or not container.duration:
            return None
        declared = Fraction(container.duration, av.time_base)
        ends = [end * (container.streams[i].time_base or 0) for i, end in self._ends.items()]
        if is_broken or declared - max(ends, default=0) > max(_SLACK_SECONDS, 2 / rate):
            missing = round((declared - end * time_base) * rate)
            return None if missing < 0 else missing
        return 0


def _count_skipped(steps: Counter[Fraction], rate: Fraction) -> int:
    return sum(max(round(step * rate) - 1, 0) * count for step, count in steps.items())
