"""Write an uncompressed TIFF image or stack, one page at a time."""

import math
from typing import Any

import numpy as np
from tifffile import TiffWriter

from vdenoise.errors import OutputError
from vdenoise.filters.floats import samples_of
from vdenoise.frame import Frame, Plane
from vdenoise.media.base import VideoInfo
from vdenoise.media.destination import Destination
from vdenoise.media.file_sink import FileSink
from vdenoise.media.stills.base import Stack, picture_of, rescale
from vdenoise.media.stills.tiff_tags import from_picture

CLASSIC_LIMIT = 2**32 - 2**25
"""Bytes, beyond which the file is a BigTIFF."""

_PAGE_OVERHEAD = 512


class _TiffSink(FileSink):
    def __init__(self, destination: Destination, info: VideoInfo, stack: Stack, pages: float):
        if destination.path is None or not destination.path.is_file():
            raise OutputError(f"TIFF needs a file, which {destination.name} is not")
        self._destination, self._stack = destination, stack
        channels = len(info.plane_shapes)
        self._shape: tuple[int, ...] = info.height, info.width
        self._options: dict[str, Any] = {"photometric": "rgb" if channels > 2 else "minisblack"}
        if channels > 1:
            self._shape = (channels, *self._shape) if stack.is_planar else (*self._shape, channels)
            self._options["planarconfig"] = "separate" if stack.is_planar else "contig"
            self._options["extrasamples"] = ["unassalpha"] * info.alpha or None
        self._options |= stack.options
        self._bytes = math.prod(self._shape) * stack.dtype.itemsize
        is_big = pages * (self._bytes + _PAGE_OVERHEAD) > CLASSIC_LIMIT
        order: Any = stack.byteorder
        with destination.translating_errors():
            self._writer = TiffWriter(destination.path, bigtiff=is_big, byteorder=order, ome=False)
        self._file = self._writer

    def _page(self, frame: Frame) -> Plane:
        samples = self._stack.invert(np.stack(samples_of(frame), -1))
        if self._stack.is_planar:
            samples = np.moveaxis(samples, -1, 0)
        if (depth := frame.format.depth) and 8 < depth < 16:
            samples = rescale(samples, (1 << depth) - 1, 0xFFFF)
        dtype = self._stack.dtype
        if samples.dtype != dtype:
            limits = np.finfo(dtype) if dtype.kind == "f" else np.iinfo(dtype)
            wide = samples.astype(np.float64)
            highest = limits.max if dtype.itemsize < 8 else np.nextafter(float(limits.max), 0)
            samples = np.clip(wide if dtype.kind == "f" else np.rint(wide), limits.min, highest)
        return samples.astype(dtype, copy=False).reshape(self._shape)


class StackSink(_TiffSink):
    """Lays out a file like the stack that was read, and puts each page in its place as it comes."""

    def __init__(self, destination: Destination, info: VideoInfo, stack: Stack) -> None:
        count = math.prod(stack.shape)
        super().__init__(destination, info, stack, count)
        self._order = stack.order()
        shape = (count, *self._shape) if count > 1 else self._shape
        try:
            with destination.translating_errors(ValueError):
                place = self._writer.write(
                    shape=shape,
                    dtype=stack.dtype,
                    metadata=None,
                    returnoffset=True,
                    **self._options,
                )
                self._writer.close()
                assert place and destination.path
                self._offset, self._pages = place[0], destination.path.open("r+b")
        finally:
            self.close()
        self._file = self._pages

    def write(self, frame: Frame) -> None:
        order: Any = self._stack.byteorder
        page = self._page(frame).astype(self._stack.dtype.newbyteorder(order), copy=False)
        with self._destination.translating_errors():
            self._pages.seek(self._offset + next(self._order) * self._bytes)
            self._pages.write(page.tobytes())


class PagesSink(_TiffSink):
    """Appends pages, for a source that is not a stack and whose length may be only an estimate."""

    def __init__(self, destination: Destination, info: VideoInfo) -> None:
        dtype = np.dtype({None: "f4", 8: "u1"}.get(info.format.depth, "u2"))
        options = from_picture(picture_of(info))
        pages = (info.frame_count or math.inf) * (1 if info.stills else 2)
        super().__init__(destination, info, Stack("", (), dtype, options=options), pages)

    def write(self, frame: Frame) -> None:
        with self._destination.translating_errors(ValueError):
            self._writer.write(self._page(frame), contiguous=True, **self._options)
