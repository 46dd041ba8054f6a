"""FFmpeg's pixel formats as planes, and its frames as arrays."""

import re
from functools import cache

import av
import numpy as np

from vdenoise.errors import UsageError
from vdenoise.frame import PixelFormat, Plane

Layout = tuple[PixelFormat, bool]
"""A format, and whether alpha follows its planes."""

_SUBSAMPLING_NAMES = {
    (0, 0): "444",
    (0, 1): "422",
    (1, 1): "420",
    (1, 0): "440",
    (0, 2): "411",
    (2, 2): "410",
}
_DEPTHS = (8, 9, 10, 12, 14, 16)


def planar_name(layout: Layout) -> str:
    """FFmpeg's name for a layout with one plane for each component."""
    pixel_format, alpha = layout
    stem = {
        "gray": "gray",
        "rgb": f"gbr{'a' * alpha}p",
        "yuv": f"yuv{'a' * alpha}{_SUBSAMPLING_NAMES[pixel_format.subsampling]}p",
    }[pixel_format.family]
    return stem + {8: "", None: "f32le"}.get(pixel_format.depth, f"{pixel_format.depth}le")


def find_pix_fmt(asked: str) -> str:
    """FFmpeg's own name for the pixel format that a user named."""
    try:
        return av.VideoFormat(asked.lower()).name
    except ValueError:
        examples = "yuv420p, yuv420p10le or yuv422p10le"
        raise UsageError(f"there is no pixel format {asked!r}; try {examples}") from None


@cache
def layout_of(name: str) -> Layout:
    """The smallest planar layout that holds everything in one of FFmpeg's pixel formats."""
    side = 16
    source = av.VideoFormat(name, side, side)
    alpha = source.has_palette or any(part.is_alpha for part in source.components)
    if re.search(r"f(16|32)[lb]e$", name):
        is_gray = len(source.components) == 1
        return PixelFormat("gray" if is_gray else "rgb", None), alpha
    bits = [part.bits for part in source.components]
    depth = min(sum(bits) if source.is_bayer else max(bits), _DEPTHS[-1])
    if len(bits) == 1 and not alpha:
        formats = [PixelFormat("gray", d) for d in _DEPTHS]
    elif source.is_rgb or len(bits) <= 2 or name.startswith("xyz"):
        formats = [PixelFormat("rgb", d) for d in _DEPTHS]
    else:
        down = (side // source.chroma_height()).bit_length() - 1
        across = (side // source.chroma_width()).bit_length() - 1
        formats = [PixelFormat("yuv", d, s) for s in [(down, across), (0, 0)] for d in _DEPTHS]
    deep_enough = [(each, alpha) for each in formats if (each.depth or 0) >= depth]
    return next(each for each in deep_enough if planar_name(each) in av.video.format.names)


def view_planes(picture: av.VideoFrame, pixel_format: PixelFormat) -> tuple[Plane, ...]:
    """The planes of a planar frame without their padding, sharing its memory."""
    dtype = np.dtype({8: "u1", None: "<f4"}.get(pixel_format.depth, "<u2"))
    planes = []
    for plane in picture.planes:
        shape, strides = (plane.height, plane.width), (abs(plane.line_size), dtype.itemsize)
        rows: Plane = np.ndarray(shape, dtype, memoryview(plane), strides=strides)
        planes.append(rows[::-1] if plane.line_size < 0 else rows)
    if pixel_format.family == "rgb":
        green, blue, red, *alpha = planes
        return red, green, blue, *alpha
    return tuple(planes)
