"""Read a YCbCr page as RGB, where tifffile leaves it unconverted or cannot unpack it."""

from typing import Any

import numpy as np
from tifffile import PHOTOMETRIC, TIFF, TiffPage

from vdenoise.frame import Plane

JPEG = (6, 7)
_BT601, _FULL_RANGE = (0.299, 0.587, 0.114), (0, 255, 128, 255, 128, 255)


def needs_conversion(page: TiffPage) -> bool:
    """The JPEG decoder gives RGB itself, unless it is given one plane at a time."""
    is_decoded = page.compression in JPEG and page.planarconfig == 1
    return page.photometric == PHOTOMETRIC.YCBCR and not is_decoded


def read_rgb(frame: Any) -> Plane:
    """The samples of a page or frame of three 8-bit channels, in its own shape."""
    page: TiffPage = frame.keyframe
    is_planar = page.planarconfig != 1
    if page.compression not in JPEG and _subsampling(page) == (1, 1):
        samples = frame.asarray(maxworkers=1).reshape(page.shape)
        planes = samples if is_planar else np.moveaxis(samples, -1, 0)
    else:
        planes = _assemble(frame, page)
    return np.stack(_to_rgb(planes, page), 0 if is_planar else -1)


def _subsampling(page: TiffPage) -> tuple[int, int]:
    across, down = page.tags.valueof("YCbCrSubSampling", (2, 2))
    if not {across, down} <= {1, 2, 4}:
        raise ValueError(f"its chroma is subsampled by {across}x{down}")
    return down, across


def _assemble(frame: Any, page: TiffPage) -> Plane:
    """Y, Cb and Cr from the strips or tiles, with chroma repeated up to the size of luma."""
    if page.predictor != 1:
        raise ValueError("its subsampled YCbCr has a predictor")
    height, width = page.imagelength, page.imagewidth
    size = (page.tilelength, page.tilewidth) if page.is_tiled else (page.rowsperstrip, width)
    corners = [(y, x) for y in range(0, height, size[0]) for x in range(0, width, size[1])]
    if len(frame.dataoffsets) != len(corners) * (1 if page.planarconfig == 1 else 3):
        raise ValueError("some of its strips or tiles are missing")
    planes, file = np.empty((3, height, width), np.uint8), frame.parent.filehandle
    for index, (start, count) in enumerate(
        zip(frame.dataoffsets, frame.databytecounts, strict=True)
    ):
        first, place = divmod(index, len(corners))
        top, left = corners[place]
        windows = planes[first:, top : top + size[0], left : left + size[1]]
        rows, columns = windows.shape[1:]
        file.seek(start)
        parts = _decode(file.read(count), page, (rows, size[1]), first > 0)
        for channel, (window, part) in enumerate(zip(windows, parts, strict=False), first):
            # Writers of JPEG often leave the tag out, so it counts only if chroma is smaller.
            if channel and (part.shape[0] < rows or part.shape[1] < size[1]):
                down, across = _subsampling(page)
                part = part.repeat(down, 0).repeat(across, 1)
            window[...] = part[:rows, :columns]
    return planes


def _decode(data: bytes, page: TiffPage, shape: tuple[int, int], is_chroma: bool) -> list[Plane]:
    """The planes in one strip or tile, whose luma has this shape."""
    if page.compression in JPEG:
        import imagecodecs

        return [imagecodecs.jpeg_decode(data, tables=page.jpegtables, header=page.jpegheader)]
    values = np.frombuffer(TIFF.DECOMPRESSORS[page.compression](data), np.uint8)
    down, across = _subsampling(page)
    rows, columns = -(-shape[0] // down), -(-shape[1] // across)
    if page.planarconfig != 1:
        rows, columns = (rows, columns) if is_chroma else shape
        return [values[: rows * columns].reshape(rows, columns)]
    # A data unit is a block of luma, then one Cb and one Cr.
    units = values[: rows * columns * (down * across + 2)].reshape(rows, columns, down * across + 2)
    luma = units[..., :-2].reshape(rows, columns, down, across).swapaxes(1, 2)
    return [luma.reshape(rows * down, -1), units[..., -2], units[..., -1]]


def _to_rgb(planes: Plane, page: TiffPage) -> list[Plane]:
    of_red, of_green, of_blue = _rationals(page, "YCbCrCoefficients", _BT601)
    ends = _rationals(page, "ReferenceBlackWhite", _FULL_RANGE)
    luma, cb, cr = (
        (plane.astype(np.float32) - black) * (span / (white - black))
        for plane, black, white, span in zip(
            planes, ends[::2], ends[1::2], (255, 127, 127), strict=True
        )
    )
    red, blue = luma + cr * (2 - 2 * of_red), luma + cb * (2 - 2 * of_blue)
    green = (luma - of_red * red - of_blue * blue) / of_green
    return [np.rint(each).clip(0, 255).astype(np.uint8) for each in (red, green, blue)]


def _rationals(page: TiffPage, name: str, default: tuple[float, ...]) -> tuple[float, ...]:
    pairs = page.tags.valueof(name, ())
    if len(pairs) != 2 * len(default):
        return default
    return tuple(above / below for above, below in zip(pairs[::2], pairs[1::2], strict=True))
