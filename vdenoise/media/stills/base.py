"""What images, stacks and folders know about themselves, beyond a `VideoInfo`."""

import math
import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from vdenoise.frame import Frame, PixelFormat, Plane
from vdenoise.media.base import DEFAULT_RATE, Colour, Stills, VideoInfo, check_size

TIFF_SUFFIXES = (".tif", ".tiff", ".btf", ".tf8")
IMAGE_FORMATS = {".png": "PNG", ".jpg": "JPEG", ".jpeg": "JPEG", ".bmp": "BMP"} | dict.fromkeys(
    (".pgm", ".ppm", ".pnm"), "PPM"
)
SUFFIXES = (*IMAGE_FORMATS, *TIFF_SUFFIXES)


@dataclass(frozen=True)
class Picture(Stills):
    """A single image's EXIF, ICC profile and the like, as Pillow's `save` takes them."""

    tags: dict[str, Any]


@dataclass(frozen=True)
class Folder(Stills):
    """A folder's files, in order."""

    files: dict[Path, VideoInfo]


@dataclass(frozen=True)
class Stack(Stills):
    """The pages of a TIFF file.

    Attributes:
        axes, shape: Of the pages, without those within a page; `C` is for channels.
        options: The tags to keep, as tifffile's `write` takes them.
    """

    axes: str
    shape: tuple[int, ...]
    dtype: np.dtype[Any]
    is_planar: bool = False
    byteorder: str = "<"
    options: dict[str, Any] = field(default_factory=dict)

    def sequences(self) -> list[range]:
        """The pages, in runs along the longest axis that is not channels. Each is a stream."""
        lengths = [size * (axis != "C") for axis, size in zip(self.axes, self.shape, strict=True)]
        count = math.prod(self.shape)
        if not any(lengths):
            return [range(page, page + 1) for page in range(count)]
        along = lengths.index(max(lengths))
        step, span = math.prod(self.shape[along + 1 :]), math.prod(self.shape[along:])
        blocks = range(0, count, span)
        return [
            range(block + first, block + span, step) for block in blocks for first in range(step)
        ]

    def order(self) -> Iterator[int]:
        """The page of each frame."""
        return (page for run in self.sequences() for page in run)


def list_images(folder: Path) -> list[Path]:
    """The images that are not hidden, in natural order."""

    def natural(path: Path) -> tuple[list[int | str], str]:
        parts = re.split(r"(\d+)", path.stem.casefold())
        return [int(part) if index % 2 else part for index, part in enumerate(parts)], path.name

    named = (each for each in folder.iterdir() if each.suffix.lower() in SUFFIXES)
    return sorted((each for each in named if each.name[0] != "." and each.is_file()), key=natural)


def describe(
    name: str, shape: tuple[int, int, int], dtype: np.dtype[Any], count: int, stills: Stills
) -> VideoInfo:
    """The stream for `count` pictures of shape (rows, columns, channels)."""
    height, width, channels = shape
    check_size(name, width, height)
    depth = 8 * dtype.itemsize if dtype.kind == "u" and dtype.itemsize <= 2 else None
    return VideoInfo(
        width,
        height,
        PixelFormat("gray" if channels < 3 else "rgb", depth),
        DEFAULT_RATE,
        1 / DEFAULT_RATE,
        alpha=channels in (2, 4),
        frame_count=count,
        colour=Colour(full_range=True),
        stills=stills,
    )


def to_frame(samples: Plane, info: VideoInfo, number: int, starts_anew: bool = False) -> Frame:
    """The frame for an array of shape (rows, columns) or (rows, columns, channels)."""
    dtype = np.dtype(f"u{info.format.depth // 8}" if info.format.depth else np.float32)
    channels = np.moveaxis(samples.reshape(info.height, info.width, -1), -1, 0)
    with np.errstate(over="ignore"):  # the filter reports what became infinite
        planes = tuple(np.ascontiguousarray(channel, dtype) for channel in channels)
    step = info.time_base
    return Frame(planes, info.format, number * step, step, starts_anew=starts_anew)
