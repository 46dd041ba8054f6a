"""Read and write one PNG, JPEG, BMP or PNM image.

Pillow cuts 16-bit colour to 8 bits, so imagecodecs takes those PNGs, and `pnm` takes PGM and PPM.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from io import BytesIO
from pathlib import Path

import numpy as np
from PIL import BmpImagePlugin, Image, JpegImagePlugin, PngImagePlugin, PpmImagePlugin

from vdenoise.errors import InputError, OutputError, VdenoiseError, reason
from vdenoise.frame import Frame, Plane
from vdenoise.media.base import Source, VideoInfo, Warn
from vdenoise.media.destination import Destination
from vdenoise.media.stills import png, pnm
from vdenoise.media.stills.base import (
    IMAGE_FORMATS,
    Picture,
    describe,
    rescale,
    to_frame,
    white_of,
)
from vdenoise.media.stills.single import SingleImageSink

JPEG_QUALITY = 95

# `Image.open` would refuse large images that are within vdenoise's own limit.
_READERS = (
    PngImagePlugin.PngImageFile,
    JpegImagePlugin.JpegImageFile,
    BmpImagePlugin.BmpImageFile,
    PpmImagePlugin.PpmImageFile,
)
_TAGS = ("exif", "icc_profile", "dpi")
_JPEG_TAGS = ("xmp", "comment")  # which a PNG has among its chunks
_PNM_DEPTHS = (8, 10, 12, 14, 16)  # those that video has too
_PNG_DEPTH_AT = 24
_PNG_CHANNELS = {0: 1, 2: 3, 4: 2, 6: 4}


class ImageSource(Source):
    """One frame. Only the header is read until it is asked for."""

    is_seekable = True

    def __init__(self, path: Path, warn: Warn) -> None:
        self._path = path
        with self._open() as image:
            self._pnm = pnm.read_header(path) if image.format == "PPM" else None
            self.info = _describe_pnm(path, self._pnm) if self._pnm else self._describe(image, warn)

    def frames(self, start: int = 0) -> Iterator[Frame]:
        if start:
            return
        with self._open() as image:
            if self._pnm:
                stored = pnm.read_samples(self._path, self._pnm)
                samples = rescale(stored, self._pnm.maxval, white_of(self.info.format.depth or 0))
            elif self._is_deep:
                import imagecodecs

                channels = len(self.info.plane_shapes)
                samples = imagecodecs.png_decode(self._path.read_bytes())[..., :channels]
            else:
                samples = np.asarray(image.convert(self._mode))
        yield to_frame(samples, self.info, 0)

    def _describe(self, image: Image.Image, warn: Warn) -> VideoInfo:
        path, self._mode, self._is_deep = self._path, _mode_of(image), False
        channels = Image.getmodebands(self._mode)
        dtype = np.dtype({"I": "u2", "I;16": "u2", "F": "f4"}.get(self._mode, "u1"))
        names = _TAGS if image.format == "PNG" else _TAGS + _JPEG_TAGS
        picture = Picture({name: image.info[name] for name in names if image.info.get(name)})
        if image.format == "PNG":
            with path.open("rb") as file:
                depth, kind = file.read(_PNG_DEPTH_AT + 2)[-2:]
            has_key = "transparency" in image.info  # one colour is transparent
            self._is_deep = depth == 16 and (kind != 0 or has_key)
            if self._is_deep:
                channels, dtype = _PNG_CHANNELS[kind] + has_key, np.dtype("u2")
            picture = replace(picture, chunks=png.read_chunks(path))
            if exif := dict(picture.chunks).get(b"eXIf"):  # Pillow misses one after the samples
                picture.tags["exif"] = b"Exif\0\0" + exif.removeprefix(b"Exif\0\0")
        if image.mode == "CMYK":
            warn(f"{path} is CMYK, and is converted to RGB")
            picture.tags.pop("icc_profile", None)
        if getattr(image, "n_frames", 1) > 1:
            warn(f"{path} is animated; only its first image is read")
        return describe(str(path), (image.height, image.width, channels), dtype, 1, picture)

    def close(self) -> None:
        pass

    @contextmanager
    def _open(self) -> Iterator[Image.Image]:
        try:
            for reader in _READERS:
                try:
                    image = reader(self._path)
                except SyntaxError:
                    continue
                with image:
                    yield image
                return
        except VdenoiseError:
            raise
        except (OSError, SyntaxError, ValueError, RuntimeError) as error:
            raise InputError(f"cannot read {self._path}: {reason(error)}") from error
        raise InputError(f"{self._path} is not a PNG, JPEG, BMP or PNM image")


def _describe_pnm(path: Path, header: pnm.Header) -> VideoInfo:
    picture = Picture({"comment": header.comment}, maxval=header.maxval)
    info = describe(str(path), header.shape, np.dtype("u2"), 1, picture)
    depth = next(each for each in _PNM_DEPTHS if header.maxval < 1 << each)
    return replace(info, format=replace(info.format, depth=depth))


def _mode_of(image: Image.Image) -> str:
    if image.mode in ("I", "I;16", "F"):
        return image.mode
    return ("L" if image.mode in ("1", "L", "LA") else "RGB") + "A" * image.has_transparency_data


class ImageSink(SingleImageSink):
    """Takes 8 to 16 bits."""

    def __init__(self, destination: Destination, info: VideoInfo) -> None:
        self._format = IMAGE_FORMATS[destination.suffix]
        if info.format.depth is None:
            raise OutputError(f"{self._format} holds only unsigned 8 or 16 bits; write a .tif")
        is_plain = info.format.depth == 8 or self._format == "PPM"
        if self._format != "PNG" and (info.alpha or not is_plain):
            what = "alpha" if info.alpha else f"{info.format.depth} bits"
            raise OutputError(f"{self._format} cannot hold {what}; write a .png or a .tif")
        super().__init__(destination, info)

    def _encode(self, samples: Plane) -> bytes:
        picture, white = self._picture, self._white
        if self._format == "PPM":
            maxval, comment = picture.maxval or white, picture.tags.get("comment", b"")
            return pnm.encode(rescale(samples, white, maxval), maxval, comment)
        samples = self._straight(samples, np.iinfo(samples.dtype).max)
        if self._format == "PNG":
            import imagecodecs

            return png.with_metadata(bytes(imagecodecs.png_encode(samples)), picture)
        encoded, options = BytesIO(), {"quality": JPEG_QUALITY, "subsampling": 0, **picture.tags}
        Image.fromarray(samples).save(encoded, self._format, **options)
        return encoded.getvalue()
