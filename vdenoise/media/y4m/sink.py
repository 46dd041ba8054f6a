"""Write Y4M to a file or a pipe, straight from the engine's arrays."""

from collections.abc import Callable
from fractions import Fraction
from io import FileIO
from typing import TYPE_CHECKING

import numpy as np

from vdenoise.errors import OutputError, UsageError
from vdenoise.frame import Frame
from vdenoise.media.base import UNSPECIFIED, VideoInfo, Warn
from vdenoise.media.destination import Destination
from vdenoise.media.file_sink import FileSink
from vdenoise.media.siting import is_shifted
from vdenoise.media.y4m.flags import restoring_flags
from vdenoise.media.y4m.header import LAYOUTS, format_header, written_siting

if TYPE_CHECKING:  # a pipe of Y4M does not load PyAV
    from vdenoise.media.pyav.conversion import Conversion

_COLOUR, _HDR = "colour tags", "HDR10 metadata"


class Y4mSink(FileSink):
    """Writes every frame as it comes, converted only to `pix_fmt` or where Y4M needs it."""

    def __init__(
        self, destination: Destination, info: VideoInfo, warn: Warn, pix_fmt: str | None = None
    ) -> None:
        self._destination, self._warn = destination, warn
        self._convert: Callable[[Frame], Frame] = lambda frame: frame
        source, conversion = info, None
        if pix_fmt is not None or (info.format, info.alpha) not in LAYOUTS.values():
            conversion = _choose_conversion(info, pix_fmt)
            self._convert, info = conversion.to_frame, conversion.info
        if lost := _beyond_y4m(source, info):
            warn(f"Y4M cannot hold these, so they are left out: {', '.join(lost)}")
        if conversion and pix_fmt is None:
            warn(f"Y4M cannot hold {conversion.describe()}")
        if {_COLOUR, _HDR} & {*lost}:
            for command in restoring_flags(info):
                warn(f"these flags restore the colour tags: {command}")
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


def _choose_conversion(info: VideoInfo, pix_fmt: str | None) -> "Conversion":
    from vdenoise.media.pyav.conversion import Conversion
    from vdenoise.media.pyav.pixels import find_pix_fmt, planar_name

    if pix_fmt is None:
        return Conversion.to_nearest(info, LAYOUTS.values())
    name = find_pix_fmt(pix_fmt)
    if name.replace("yuvj", "yuv") not in map(planar_name, LAYOUTS.values()):
        raise UsageError(f"Y4M cannot hold {pix_fmt}; try planar YUV or grey, such as yuv420p10le")
    return Conversion(info, name, is_tagged=False)


def _beyond_y4m(info: VideoInfo, written: VideoInfo) -> list[str]:
    lost = []
    if info.origin:
        from vdenoise.media.pyav.read.demux import name_extras

        lost += name_extras(info.origin)
    colour = info.colour
    matrix = colour.matrix if info.format.family == "yuv" else UNSPECIFIED
    if {matrix, colour.primaries, colour.transfer} != {UNSPECIFIED}:
        lost.append(_COLOUR)
    if info.mastering_display or info.content_light:
        lost.append(_HDR)
    if is_shifted(written, written_siting(written)):
        lost.append("chroma siting")
    if info.display_matrix:
        lost.append("rotation")
    return lost
