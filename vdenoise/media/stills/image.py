"""Read and write one PNG, JPEG, BMP or PNM image.

Pillow does so with the metadata, but cuts 16-bit colour to 8 bits; imagecodecs takes those PNGs.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from io import BufferedWriter
from pathlib import Path
from typing import Any

import numpy as np
from PIL import BmpImagePlugin, Image, JpegImagePlugin, PngImagePlugin, PpmImagePlugin

from vdenoise.errors import InputError, OutputError, VdenoiseError, reason
from vdenoise.frame import Frame
from vdenoise.media.base import VideoInfo, Warn
from vdenoise.media.destination import Destination
from vdenoise.media.stills.base import IMAGE_FORMATS, Picture, describe, to_frame

JPEG_QUALITY = 95

# `Image.open` would refuse large images that are within vdenoise's own limit.
_READERS = (
    PngImagePlugin.PngImageFile,
    JpegImagePlugin.JpegImageFile,
    BmpImagePlugin.BmpImageFile,
    PpmImagePlugin.PpmImageFile,
)
_TAGS = ("exif", "icc_profile", "dpi")
_PNG_DEPTH_AT = 24
_PNG_CHANNELS = {0: 1, 2: 3, 4: 2, 6: 4}


class ImageSource:
    """One frame. Only the header is read until it is asked for."""

    def __init__(self, path: Path, warn: Warn) -> None:
        self._path = path
        with self._open() as image:
            self._mode = _mode_of(image)
            channels = Image.getmodebands(self._mode)
            dtype = np.dtype({"I": "u2", "I;16": "u2", "F": "f4"}.get(self._mode, "u1"))
            with path.open("rb") as file:
                depth, kind = file.read(_PNG_DEPTH_AT + 2).ljust(_PNG_DEPTH_AT + 2)[-2:]
            self._is_deep = image.format == "PNG" and depth == 16 and kind != 0
            if self._is_deep:
                channels, dtype = _PNG_CHANNELS[kind], np.dtype("u2")
            tags = {name: image.info[name] for name in _TAGS if name in image.info}
            if image.mode == "CMYK":
                warn(f"{path} is CMYK, and is converted to RGB")
                tags.pop("icc_profile", None)
            if getattr(image, "n_frames", 1) > 1:
                warn(f"{path} is animated; only its first image is read")
            shape = image.height, image.width, channels
            self.info = describe(str(path), shape, dtype, 1, Picture(tags))

    def frames(self) -> Iterator[Frame]:
        with self._open() as image:
            if self._is_deep:
                import imagecodecs

                channels = len(self.info.plane_shapes)
                samples = imagecodecs.png_decode(self._path.read_bytes())[..., :channels]
            else:
                samples = np.asarray(image.convert(self._mode))
        yield to_frame(samples, self.info, 0)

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


def _mode_of(image: Image.Image) -> str:
    if image.mode in ("I", "I;16", "F"):
        return image.mode
    return ("L" if image.mode in ("1", "L", "LA") else "RGB") + "A" * image.has_transparency_data


class ImageSink:
    """Takes one frame of 8 or 16 bits, in grey or RGB."""

    def __init__(self, destination: Destination, info: VideoInfo, warn: Warn) -> None:
        self._destination, self._format = destination, IMAGE_FORMATS[destination.suffix]
        self._tags: dict[str, Any] = info.stills.tags if isinstance(info.stills, Picture) else {}
        self._is_deep = info.format.depth == 16 and len(info.plane_shapes) > 1
        self._is_written = False
        if info.format.depth is None:
            raise OutputError(f"{self._format} holds only unsigned 8 or 16 bits; write a .tif")
        is_plain = info.format.depth == 8 or (self._format == "PPM" and not self._is_deep)
        if self._format != "PNG" and (info.alpha or not is_plain):
            what = "alpha" if info.alpha else "16 bits"
            raise OutputError(f"{self._format} cannot hold {what}; write a .png or a .tif")
        if info.stills and info.frame_count != 1:
            raise self._too_many()
        if self._tags.keys() - {"dpi"} and (self._is_deep or self._format in ("BMP", "PPM")):
            warn(f"the EXIF data and colour profile are left out of {destination.name}")

    def write(self, frame: Frame) -> None:
        if self._is_written:
            raise self._too_many()
        self._is_written = True
        samples = np.dstack(frame.planes) if len(frame.planes) > 1 else frame.planes[0]
        with (
            self._destination.reporting(ValueError),
            BufferedWriter(self._destination.open()) as file,
        ):
            if self._is_deep:
                import imagecodecs

                file.write(imagecodecs.png_encode(samples))
            else:
                options = {"quality": JPEG_QUALITY, "subsampling": 0, **self._tags}
                Image.fromarray(samples).save(file, self._format, **options)

    def finish(self) -> None:
        pass

    def close(self) -> None:
        pass

    def _too_many(self) -> OutputError:
        name = self._destination.name
        return OutputError(f"{name} can hold only one frame; write a .tif or a folder")
