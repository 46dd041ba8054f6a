"""Read a TIFF image or stack, one page at a time."""

import logging
import math
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import islice
from pathlib import Path
from typing import Any

import numpy as np
from tifffile import PHOTOMETRIC, TiffFile, TiffPage

from vdenoise.errors import InputError, VdenoiseError, reason
from vdenoise.frame import Frame, Plane
from vdenoise.media.base import Source, Warn, count_of
from vdenoise.media.stills import tiff_ycbcr
from vdenoise.media.stills.base import Stack, describe, to_frame
from vdenoise.media.stills.tiff_claims import check_ome_claims
from vdenoise.media.stills.tiff_tags import kept_tags, to_picture

_GREY = (PHOTOMETRIC.MINISBLACK, PHOTOMETRIC.MINISWHITE, PHOTOMETRIC.PALETTE)


class TiffSource(Source):
    """The pages of the file's first series, in the order of `Stack.sequences`."""

    is_seekable = True

    def __init__(self, path: Path, warn: Warn) -> None:
        self._path, self._warn = path, warn
        with self._reading(str(path)) as complaints:
            self._file = TiffFile(path, _multifile=False)
            try:
                self._inspect(complaints)
            except BaseException:
                self._file.close()
                raise

    def frames(self, start: int = 0) -> Iterator[Frame]:
        starts = {run.start for run in self._stack.sequences()[1:]}
        for number, page in islice(enumerate(self._stack.order()), start, None):
            with self._reading(f"page {page + 1} of {self._path}"):
                samples = self._read(page)
            if self._stack.is_planar:
                samples = np.moveaxis(samples, 0, -1)
            samples = self._stack.invert(samples.reshape(self.info.height, self.info.width, -1))
            yield to_frame(samples, self.info, number, page in starts)

    def close(self) -> None:
        self._file.close()

    def _inspect(self, complaints: list[str]) -> None:
        file, path = self._file, self._path
        if file.is_ome:
            check_ome_claims(path, file)
        if not file.series:
            raise InputError(f"{path} holds no image")
        series, *others = file.series
        self._page = page = series.keyframe
        dtype = _check_samples(path, page, file.is_imagej)
        count = declared = series.size // page.size
        self._pages: Any = series
        self._offset = None if tiff_ycbcr.needs_conversion(page) else series.dataoffset
        is_whole = True
        if others and not file.is_ome and all(each.shape == page.shape for each in file.series):
            # A stack that was written a page at a time.
            self._pages, self._offset = [each.keyframe for each in file.series], None
            count = declared = len(self._pages)
            is_whole, others = False, []
        elif (
            complaints and page.is_final and (images := (file.imagej_metadata or {}).get("images"))
        ):
            count, declared, self._offset = images, images, page.dataoffsets[0]
        elif complaints and len(file.pages) > count:  # the chain of pages outlasts their series
            self._pages, self._offset = file.pages, None
            count, declared = len(file.pages), 0  # unknown
        count = self._count_present(count)
        if not count:
            raise InputError(f"{path} is cut short before the end of its first page")
        if count < declared:
            self._warn(f"{path} is incomplete: {declared - count} of its {declared} pages are lost")
        elif complaints:
            self._warn(f"{path} is damaged, and pages may be lost; {count} can be read")
        if others:
            self._warn(f"{path} holds {count_of(len(others), 'further image')}, left out")
        if dtype.itemsize > (4 if dtype.kind == "f" else 2):
            self._warn(f"the {dtype} samples of {path} are worked on as float32, with 7 digits")

        is_whole = is_whole and count == declared and not complaints
        leading = series.shape[: series.ndim - page.ndim]
        is_shaped = is_whole and math.prod(leading) == count
        axes, shape = (series.axes[: len(leading)], leading) if is_shaped else ("I", (count,))
        options = kept_tags(file, page, is_whole)
        # Only what has a white can be turned over.
        is_inverted = page.photometric == PHOTOMETRIC.MINISWHITE and dtype.char in "BH"
        is_planar, picture = page.axes == "SYX", to_picture(page, options)
        self._stack = Stack(
            axes, shape, dtype, is_planar, file.byteorder, options, picture, is_inverted
        )
        size = page.imagelength, page.imagewidth, page.samplesperpixel
        self.info = describe(str(path), size, dtype, count, self._stack)

    def _count_present(self, count: int) -> int:
        size = self._file.filehandle.size
        if self._offset is not None:
            return int(min(count, max(size - self._offset, 0) // self._page.nbytes))
        count = min(count, len(self._pages))
        while count:
            last = self._pages[count - 1]
            if last is not None and max(np.add(last.dataoffsets, last.databytecounts)) <= size:
                break
            count -= 1
        return count

    def _read(self, index: int) -> Plane:
        page, file = self._page, self._file
        if self._offset is None:
            if self._pages[index] is None:
                raise ValueError("it is missing, or in another file")
            if tiff_ycbcr.needs_conversion(page):
                return tiff_ycbcr.read_rgb(self._pages[index])
            return np.asarray(self._pages[index].asarray(maxworkers=1)).reshape(page.shape)
        file.filehandle.seek(self._offset + index * page.nbytes)
        dtype = self._stack.dtype.newbyteorder(file.byteorder)
        return file.filehandle.read_array(dtype, page.size).reshape(page.shape)

    @contextmanager
    def _reading(self, what: str) -> Iterator[list[str]]:
        """Collect the errors that tifffile logs, and turn whatever it raises into one line."""
        complaints: list[str] = []

        def collect(record: logging.LogRecord) -> bool:
            if record.levelno >= logging.ERROR:
                complaints.append(record.getMessage())
            return False

        logger = logging.getLogger("tifffile")
        logger.addFilter(collect)
        try:
            yield complaints
        except VdenoiseError:
            raise
        except Exception as error:  # a damaged file fails in any of its codecs' own ways
            blank = (
                "it claims more than fits in memory"
                if isinstance(error, MemoryError)
                else "it is damaged"
            )
            raise InputError(f"cannot read {what}: {reason(error) or blank}") from error
        finally:
            logger.removeFilter(collect)


def _check_samples(path: Path, page: TiffPage, is_imagej: bool) -> np.dtype[Any]:
    """The samples' type, if they are intensities."""
    if page.dtype is None or page.dtype.kind not in "uif":
        raise InputError(f"{path} has samples of type {page.dtype}, not integers or floats")
    if page.imagedepth > 1 or not page.size:
        raise InputError(f"{path} has pages that are not flat images")
    if tiff_ycbcr.needs_conversion(page) and (page.samplesperpixel, page.bitspersample) != (3, 8):
        raise InputError(
            f"{path} is YCbCr, but not of three 8-bit samples; convert it to RGB first"
        )
    is_colour = page.photometric in (PHOTOMETRIC.RGB, PHOTOMETRIC.YCBCR)
    counts = (3, 4) if is_colour else (1, 2, 3) if page.photometric in _GREY else ()
    has_alpha = page.extrasamples in ((1,), (2,))
    if page.samplesperpixel not in counts or (page.samplesperpixel == 2 and not has_alpha):
        samples = count_of(page.samplesperpixel, "sample")
        raise InputError(f"{path} has {samples} a pixel that are not grey, RGB or alpha")
    is_ramp = page.colormap is not None and (np.diff(page.colormap.astype(int)) >= 0).all()
    if page.photometric == PHOTOMETRIC.PALETTE and not (is_imagej or is_ramp):
        raise InputError(f"{path} has indexed colours; convert it to RGB first")
    return page.dtype
