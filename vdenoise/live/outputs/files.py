"""One file of a recording: packets in a container, or frames as Y4M."""

import math
from collections.abc import Sequence
from contextlib import ExitStack, closing
from dataclasses import replace
from fractions import Fraction
from typing import IO, Protocol

import av
from av.video import VideoStream

from vdenoise.frame import Frame
from vdenoise.live import pictures
from vdenoise.live.outputs.encoder import SharedEncoder
from vdenoise.live.outputs.muxer import AUDIO, VIDEO, CodedPacket, PacketMuxer
from vdenoise.media.base import Colour, VideoInfo, Warn
from vdenoise.media.growing import GrowingFile
from vdenoise.media.pyav.conversion import assumed_matrix
from vdenoise.media.pyav.write.containers import CONTAINERS
from vdenoise.media.pyav.write.late_tags import LateTags
from vdenoise.media.pyav.write.real_time import MUXER_OPTIONS
from vdenoise.media.y4m.sink import Y4mSink

_BT601_MATRICES = (5, 6)


class RecordedFile(Protocol):
    """It plays however it ends, and `close` always follows.

    Attributes:
        is_complete: Nothing more belongs in it.
    """

    destination: GrowingFile
    is_complete: bool

    def write(self, frame: Frame | None, packets: Sequence[CodedPacket]) -> None:
        """Take a frame or its packets, whichever the format needs."""

    def end_at(self, time: Fraction) -> None:
        """Take no more frames. Sound from before `time` may still come."""

    def finish(self) -> None: ...

    def close(self) -> None: ...


def open_muxer(
    file: IO[bytes], destination: GrowingFile, encoder: SharedEncoder, start: Fraction = Fraction(0)
) -> PacketMuxer:
    """For the format that the destination's suffix asks for."""
    container = CONTAINERS[destination.suffix]
    options = {**container.options, **MUXER_OPTIONS[destination.suffix]}
    muxer = PacketMuxer(file, container.muxer, options, encoder.tracks, start)
    video = muxer.output.streams[VIDEO]
    assert isinstance(video, VideoStream)
    video.set_display_matrix(encoder.info.display_matrix)
    return muxer


class MuxedFile:
    """Begins with the key frame at `start`."""

    def __init__(self, destination: GrowingFile, encoder: SharedEncoder, start: Fraction) -> None:
        self.destination, self.is_complete = destination, False
        self._has_sound = len(encoder.tracks) > AUDIO
        self._end: Fraction | float = math.inf
        container = CONTAINERS[destination.suffix]
        with ExitStack() as stack, destination.translating_errors(av.FFmpegError):
            file = stack.enter_context(destination.open())
            self._muxer = stack.enter_context(
                closing(open_muxer(file, destination, encoder, start))
            )
            # A fragmented MP4's header cannot grow, and has the pixel aspect already.
            rewritable = destination.path if container.is_matroska else None
            self._late_tags = LateTags(rewritable, container, encoder.info)
            self._late_tags.prepare(self._muxer.output, self._muxer.output.streams[VIDEO])
            self._muxer.begin()
            self._late_tags.write()  # now for a run that is killed; FFmpeg undoes it at the end
            self.close = stack.pop_all().close

    def write(self, frame: Frame | None, packets: Sequence[CodedPacket]) -> None:
        with self.destination.translating_errors(av.FFmpegError):
            self._muxer.write(each for each in packets if each.time < self._end)
        self.is_complete |= any(each.track == AUDIO and each.time >= self._end for each in packets)

    def end_at(self, time: Fraction) -> None:
        self._end, self.is_complete = time, not self._has_sound

    def finish(self) -> None:
        with self.destination.translating_errors(av.FFmpegError):
            self._muxer.finish()
            self._late_tags.write()


class Y4mFile:
    """Y4M has no times and no rotation, and players infer its matrix from its size.

    So frames are turned upright, and a webcam's BT.601 becomes BT.709 at sizes that imply that.
    """

    def __init__(self, destination: GrowingFile, info: VideoInfo, warn: Warn) -> None:
        self.destination, self.is_complete = destination, False
        written = pictures.upright(info)
        colour, assumed = written.colour, assumed_matrix(written.width, written.height)
        if colour.matrix in _BT601_MATRICES:
            written = replace(written, colour=replace(colour, matrix=assumed))
        self._convert = pictures.Converter(info, written).convert
        if written.colour.matrix == assumed and not colour.is_hdr:  # so no tag is missed
            written = replace(written, colour=Colour(full_range=colour.full_range))
        self._sink = Y4mSink(destination, written, warn)
        self.finish, self.close = self._sink.finish, self._sink.close

    def write(self, frame: Frame | None, packets: Sequence[CodedPacket]) -> None:
        if frame and not self.is_complete:
            self._sink.write(replace(self._convert(frame), time=None))

    def end_at(self, time: Fraction) -> None:
        self.is_complete = True
