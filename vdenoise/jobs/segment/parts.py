"""A segment's video: written ready for the output, and copied into it at the end."""

from fractions import Fraction
from pathlib import Path
from typing import IO, Protocol

import numpy as np

from vdenoise.frame import Frame
from vdenoise.jobs.spec import JobSpec
from vdenoise.media.base import Sink, Warn
from vdenoise.media.destination import Destination
from vdenoise.media.opening import open_sink


class Part(Sink, Protocol):
    """Writes one segment's video. Only parts with the joiner's `header` can be joined."""

    header: str
    stamps: list[str]


class Joiner(Protocol):
    """The output, which takes each part in turn. It is complete only after `finish`."""

    @property
    def header(self) -> str: ...

    def append(self, file: IO[bytes], stamps: list[str]) -> None: ...

    def finish(self) -> None: ...

    def close(self) -> None: ...


def open_part(file: IO[bytes], spec: JobSpec, warn: Warn, folder: Path | None = None) -> Part:
    """`folder` is for any temporary file."""
    if spec.suffix == ".y4m":
        return _SamplesPart(file)
    from vdenoise.media.pyav.write.bitrate import RateMatchedPart
    from vdenoise.media.pyav.write.joining import PartSink

    if spec.encoding.bitrate:
        return RateMatchedPart(file, spec.suffix, spec.info, spec.encoding, warn, folder)
    return PartSink(file, spec.suffix, spec.info, spec.encoding, warn)


def open_joiner(output: Destination, spec: JobSpec, warn: Warn) -> Joiner:
    """It refuses, and warns of, all that a single pass's sink does."""
    sink = open_sink(output, spec.info, spec.encoding, warn)
    if spec.suffix == ".y4m":
        return _SamplesJoiner(sink, spec)
    from vdenoise.media.pyav.write.joining import PacketJoiner
    from vdenoise.media.pyav.write.sink import AvSink

    assert isinstance(sink, AvSink)
    return PacketJoiner(sink, spec.encoding.bitrate, warn)


class _SamplesPart:
    header = "samples"

    def __init__(self, file: IO[bytes]) -> None:
        self._file = file
        self.stamps: list[str] = []

    def write(self, frame: Frame) -> None:
        self.stamps.append("" if frame.time is None else str(frame.time))
        for plane in frame.planes:
            self._file.write(plane.astype(plane.dtype.newbyteorder("<"), copy=False).tobytes())

    def finish(self) -> None:
        pass

    def close(self) -> None:
        pass


class _SamplesJoiner:
    header = _SamplesPart.header

    def __init__(self, sink: Sink, spec: JobSpec) -> None:
        self._sink, self._info = sink, spec.info

    def append(self, file: IO[bytes], stamps: list[str]) -> None:
        dtype = np.dtype("u1" if self._info.format.depth == 8 else "<u2")
        for stamp in stamps:
            planes = tuple(
                np.frombuffer(file.read(rows * columns * dtype.itemsize), dtype).reshape(rows, -1)
                for rows, columns in self._info.plane_shapes
            )
            self._sink.write(Frame(planes, self._info.format, Fraction(stamp) if stamp else None))

    def finish(self) -> None:
        self._sink.finish()

    def close(self) -> None:
        self._sink.close()
