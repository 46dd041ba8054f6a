"""Give a source's samples more bits, so that the denoised picture can use them against banding."""

from collections.abc import Iterator
from dataclasses import replace
from fractions import Fraction

import numpy as np

from vdenoise.errors import UsageError
from vdenoise.frame import Frame
from vdenoise.media.base import Index, Source, VideoInfo

DEPTHS = (8, 10, 12, 16)


def can_raise(info: VideoInfo, depth: int | None) -> bool:
    """Whether `Deepened` would give this video more bits."""
    return depth in DEPTHS and not info.stills and (info.format.depth or depth) < depth


def raised_to(source: Source, depth: int | None) -> Source:
    """The source itself, unless it can be raised to this depth."""
    return Deepened(source, depth) if depth and can_raise(source.info, depth) else source


class Deepened(Source):
    """The frames of a video at `depth` bits.

    Attributes:
        gain: The new size of one step of the source's luma.
    """

    def __init__(self, source: Source, depth: int) -> None:
        self._source, info = source, source.info
        self.is_seekable = source.is_seekable
        old = info.format.depth
        if depth not in DEPTHS:
            raise UsageError(f"depth must be 8, 10, 12 or 16, not {depth}")
        if old is None or info.stills:
            raise UsageError("depth applies only to video of integer samples")
        if depth < old:
            raise UsageError(f"depth can only be raised, and the input has {old} bits")
        self.info = replace(info, format=replace(info.format, depth=depth))
        # Limited range is shifted. Full range is stretched, and its chroma about neutral.
        stretch = ((1 << depth) - 1) / ((1 << old) - 1)
        is_full = info.format.family == "rgb" or info.colour.full_range
        self.gain = stretch if is_full else float(1 << depth - old)
        values, dtype = np.arange(1 << old), np.uint8 if depth == 8 else np.uint16
        colour = (values - (1 << old - 1)) * self.gain + (1 << depth - 1)
        others = [colour if info.format.family == "yuv" else values * self.gain] * 2
        tables = [values * self.gain, *others[: len(info.format.plane_names) - 1], values * stretch]
        self._tables = [np.rint(table).clip(0, (1 << depth) - 1).astype(dtype) for table in tables]

    @property
    def flaws(self) -> int:
        return self._source.flaws

    def frames(self, start: int = 0) -> Iterator[Frame]:
        return map(self._deepen, self._source.frames(start))

    def seek(self, start: int, time: Fraction, exact: bool = True) -> Iterator[Frame]:
        return map(self._deepen, self._source.seek(start, time, exact))

    def read_index(self) -> Index:
        return self._source.read_index()

    def close(self) -> None:
        self._source.close()

    def _deepen(self, frame: Frame) -> Frame:
        pairs = zip(self._tables, frame.planes, strict=False)
        planes = tuple(table.take(plane, mode="clip") for table, plane in pairs)
        return replace(frame, planes=planes, format=self.info.format)
