"""Write Y4M to a file or a pipe, straight from the engine's arrays."""

from collections.abc import Callable
from fractions import Fraction
from io import FileIO

import numpy as np

from vdenoise.errors import OutputError
from vdenoise.frame import Frame
from vdenoise.media.base import UNSPECIFIED, VideoInfo, Warn
from vdenoise.media.destination import Destination
from vdenoise.media.file_sink import FileSink
from vdenoise.media.siting import is_shifted
from vdenoise.media.y4m.header import LAYOUTS, format_header, written_siting


class Y4mSink(FileSink):
    """Writes every frame as it comes, converted only if Y4M has no name for its layout."""

    def __init__(self, destination: Destination, info: VideoInfo, warn: Warn) -> None:
        self._destination, self._warn = destination, warn
        if lost := _beyond_y4m(info):
            warn(f"Y4M cannot hold these, so they are left out: {', '.join(lost)}")
        self._convert: Callable[[Frame], Frame] = lambda frame: frame
        if (info.format, info.alpha) not in LAYOUTS.values():
            from vdenoise.media.pyav.conversion import Conversion

            conversion = Conversion.to_nearest(info, LAYOUTS.values())
            warn(f"Y4M cannot hold {conversion.describe()}")
            self._convert, info = conversion.to_frame, conversion.info
        self._header = format_header(info)
        self._step = 1 / info.rate
        self._due: Fraction | None = None
        self._is_steady = True
        self._file: FileIO = destination.open()

    def write(self, frame: Frame) -> None:
        self._check_rate(frame)
        self._send(memoryview(self._header + b"FRAME\n"))
        self._header = b""
        for plane in self._convert(frame).planes:
            samples = np.ascontiguousarray(plane, plane.dtype.newbyteorder("<"))
            self._send(samples.reshape(-1).view(np.uint8).data)

    def _check_rate(self, frame: Frame) -> None:
        if frame.time is None or not self._is_steady:
            return
        due = frame.time if self._due is None else self._due
        self._due = due + self._step
        if abs(frame.time - due) > self._step / 2:
            self._is_steady = False
            self._warn("Y4M cannot hold a variable frame rate: the frames are spaced evenly")

    def _send(self, data: memoryview) -> None:
        with self._destination.translating_errors():
            while data:
                count: int | None = self._file.write(data)
                if count is None:
                    name = self._destination.name
                    raise OutputError(f"cannot write {name}: it is a non-blocking pipe")
                data = data[count:]


def _beyond_y4m(info: VideoInfo) -> list[str]:
    lost = []
    if info.origin:
        from vdenoise.media.pyav.read.demux import name_extras

        lost += name_extras(info.origin)
    colour = info.colour
    matrix = colour.matrix if info.format.family == "yuv" else UNSPECIFIED
    if {matrix, colour.primaries, colour.transfer} != {UNSPECIFIED}:
        lost.append("colour tags")
    if info.mastering_display or info.content_light:
        lost.append("HDR10 metadata")
    if is_shifted(info, written_siting(info)):
        lost.append("chroma siting")
    if info.display_matrix:
        lost.append("rotation")
    return lost
