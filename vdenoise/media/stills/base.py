"""What images, stacks and folders know about themselves, beyond a `VideoInfo`."""

import math
import re
import warnings
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field, replace
from fractions import Fraction
from pathlib import Path
from typing import Any

import numpy as np

from vdenoise.errors import UsageError
from vdenoise.filters.floats import with_exact
from vdenoise.frame import Frame, PixelFormat, Plane
from vdenoise.media.axes import sequence_axis
from vdenoise.media.base import DEFAULT_RATE, Colour, Stills, VideoInfo, check_size

TIFF_SUFFIXES = (".tif", ".tiff", ".btf", ".tf8")
IMAGE_FORMATS = {".png": "PNG", ".jpg": "JPEG", ".jpeg": "JPEG", ".bmp": "BMP"} | dict.fromkeys(
    (".pgm", ".ppm", ".pnm"), "PPM"
)
SUFFIXES = (*IMAGE_FORMATS, *TIFF_SUFFIXES, ".dpx", ".exr")

ORIENTATION = 274
TIFF_FIELDS = (ORIENTATION, 271, 272, 306, 315, 33432)
"""What TIFF and EXIF share: orientation, the camera's make and model, date, artist, copyright."""

_HIGHEST_RATE = 1000
_RATE_ROUNDING = 0.005  # as 23.98 stands for 24000/1001

Chunk = tuple[bytes, bytes]
"""The type and the data of a PNG chunk."""


@dataclass(frozen=True)
class FilmFile:
    """A DPX or EXR file. An output of its own format copies from it all but the picture.

    Attributes:
        own: The names of what any other output leaves out.
        changes: What reading it changes.
        rewritten: What changes even in its own format.
    """

    path: Path
    own: tuple[str, ...]
    changes: tuple[str, ...]
    rewritten: tuple[str, ...] = ()

    @property
    def suffix(self) -> str:
        return self.path.suffix.lower()


@dataclass(frozen=True)
class Picture(Stills):
    """A single image's metadata.

    Attributes:
        tags: EXIF, the ICC profile and the like, as Pillow's `save` takes them.
        chunks: A PNG's ancillary chunks.
        maxval: A PGM's or PPM's white.
        white: The sample for white, if a TIFF has fewer bits than its frames.
        is_premultiplied: The colours have been multiplied by alpha.
    """

    tags: dict[str, Any]
    chunks: tuple[Chunk, ...] = ()
    maxval: int | None = None
    white: int | None = None
    is_premultiplied: bool = False
    film: FilmFile | None = None

    def film_path(self, suffix: str) -> Path | None:
        """The file that the picture came from, if it is of this format."""
        return self.film.path if self.film and self.film.suffix == suffix else None

    def exif_fields(self) -> dict[int, Any]:
        """The main EXIF fields by their codes, as far as they can be read."""
        from PIL import Image

        exif = Image.Exif()
        with warnings.catch_warnings(action="ignore"):
            try:
                exif.load(self.tags.get("exif", b""))
                return dict(exif)
            except Exception:  # Pillow's parser fails in many ways
                return {}


@dataclass(frozen=True)
class Folder(Stills):
    """A folder's files, in order."""

    files: dict[Path, VideoInfo]

    def part(self, first: int, end: int | None) -> "Folder":
        if stack := next(
            (path for path, info in self.files.items() if info.frame_count != 1), None
        ):
            raise UsageError(f"start and end need a folder of single images, unlike {stack}")
        return Folder(dict(list(self.files.items())[first:end]))


@dataclass(frozen=True)
class Stack(Stills):
    """The pages of a TIFF file.

    Attributes:
        axes, shape: Of the pages, without those within a page; `C` is for channels.
        options: The tags to keep, as tifffile's `write` takes them.
        picture: Those that other formats can keep.
        is_inverted: It is stored with white as zero, though its frames have black as zero.
        lost_description: It is a part of a stack that `is_described`.
    """

    axes: str
    shape: tuple[int, ...]
    dtype: np.dtype[Any]
    is_planar: bool = False
    byteorder: str = "<"
    options: dict[str, Any] = field(default_factory=dict)
    picture: Picture = field(default_factory=lambda: Picture({}))
    is_inverted: bool = False
    lost_description: bool = False

    def part(self, first: int, end: int | None) -> "Stack":
        """Its description counts the pages, so it goes."""
        if len(self.sequences()) > 1:
            raise UsageError(f"start and end need a stack with one axis, not with {self.axes}")
        count = len(range(math.prod(self.shape))[first:end])
        options = {**self.options, "description": None}
        lost = self.is_described
        return replace(self, axes="I", shape=(count,), options=options, lost_description=lost)

    @property
    def is_described(self) -> bool:
        """Whether it has a description that says more than tifffile's note of its shape."""
        return (self.options.get("description") or b"{")[:1] != b"{"

    def sequences(self) -> list[range]:
        """The pages, in runs along the longest axis that is not channels. Each is a stream."""
        count, along = math.prod(self.shape), sequence_axis(self.axes, self.shape)
        if along is None:
            return [range(page, page + 1) for page in range(count)]
        step, span = math.prod(self.shape[along + 1 :]), math.prod(self.shape[along:])
        blocks = range(0, count, span)
        return [
            range(block + first, block + span, step) for block in blocks for first in range(step)
        ]

    def invert(self, samples: Plane) -> Plane:
        """Go from the stored samples to a frame's, or back. Channels come last; alpha stays."""
        if not self.is_inverted:
            return samples
        white = self.picture.white or np.iinfo(self.dtype).max
        inverted = samples.copy()
        inverted[..., 0] = white - np.minimum(samples[..., 0], white)
        return inverted

    def order(self) -> Iterator[int]:
        """The page of each frame."""
        return (page for run in self.sequences() for page in run)


def picture_of(info: VideoInfo) -> Picture:
    """The metadata for an output of another format. A folder has that of its first file."""
    stills = info.stills
    if isinstance(stills, Folder):
        stills = next(iter(stills.files.values())).stills
    if isinstance(stills, Stack):
        return stills.picture
    return stills if isinstance(stills, Picture) else Picture({})


def white_of(depth: int) -> int:
    return (1 << depth) - 1


def rescale(samples: Plane, white: int, new_white: int) -> Plane:
    """The same shades on a scale that ends elsewhere. Going up and back loses nothing."""
    dtype = np.uint8 if new_white < 256 else np.uint16
    if white == new_white:
        return samples.astype(dtype, copy=False)
    return np.rint(np.minimum(samples, white, dtype=float) * (new_white / white)).astype(dtype)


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


def with_timing(info: VideoInfo, rates: Iterable[float], aspect: Fraction | None) -> VideoInfo:
    """With the first plausible frame rate that a header gives, and its pixels' aspect."""
    rate = info.rate
    if stated := next((each for each in rates if 1 <= each <= _HIGHEST_RATE), None):
        choices = Fraction(round(stated * 100), 100), Fraction(round(stated * 1.001) * 1000, 1001)
        is_ntsc = choices[0].denominator > 1 and abs(choices[1] - stated) < _RATE_ROUNDING
        rate = choices[is_ntsc]
    return replace(info, rate=rate, time_base=1 / rate, sample_aspect=aspect)


def to_frame(samples: Plane, info: VideoInfo, number: int, starts_anew: bool = False) -> Frame:
    """The frame for an array of shape (rows, columns) or (rows, columns, channels)."""
    dtype = np.dtype({None: "f4", 8: "u1"}.get(info.format.depth, "u2"))
    channels = np.moveaxis(samples.reshape(info.height, info.width, -1), -1, 0)
    with np.errstate(over="ignore"):  # the filter reports what became infinite
        planes = tuple(np.ascontiguousarray(channel, dtype) for channel in channels)
    step = info.time_base
    frame = Frame(planes, info.format, number * step, step, starts_anew=starts_anew)
    return frame if info.format.depth else with_exact(frame, list(channels))
