"""Read and write one OpenEXR frame. From EXR to EXR, only the picture's samples change."""

import io
import struct
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from fractions import Fraction
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import OpenEXR

from vdenoise.errors import InputError, reason
from vdenoise.frame import Frame, Plane
from vdenoise.media.base import Source, check_size
from vdenoise.media.stills.base import FilmFile, Picture, describe, to_frame, with_timing
from vdenoise.media.stills.exr_header import MAGIC, ExrPart, read_parts
from vdenoise.media.stills.single import SingleImageSink

_LINEAR = 8  # the transfer curve, in H.273
_MAIN_LAYERS = ("", "rgba", "rgb", "combined", "beauty")
"""What compositors and renderers call the finished picture."""

_LOSSY = {5: "PXR24", 6: "B44", 7: "B44A", 8: "DWAA", 9: "DWAB"}
_LOSSY |= {
    int(value): "LJ2K" for name, value in vars(OpenEXR).items() if name == "LJ2K_COMPRESSION"
}
_PLAIN_ATTRIBUTES = {
    *("channels", "compression", "dataWindow", "displayWindow", "lineOrder", "tiles", "type"),
    *("screenWindowCenter", "screenWindowWidth", "chunkCount", "version", "name"),
    *("dwaCompressionLevel", "writer", "gamma", "pixelAspectRatio", "framesPerSecond"),
}
"""Those that say how the samples are stored, and those that a `VideoInfo` has."""

_MOST_NAMED = 6


class _Layer(NamedTuple):
    """The channels that are denoised, in the order of a frame's planes, and their part."""

    part: int
    names: list[str]


class ExrSource(Source):
    """One frame of floats. Only the header is read until it is asked for."""

    is_seekable = True

    def __init__(self, path: Path) -> None:
        self._path = path
        with _reading(path):
            parts, layer = _inspect(path)
            part, names = parts[layer.part], layer.names
            film = _describe_file(path, parts, layer)
            picture = Picture({}, is_premultiplied=len(names) in (2, 4), film=film)
            info = describe(str(path), (*part.shape, len(names)), np.dtype("f4"), 1, picture)
        info = replace(info, colour=replace(info.colour, transfer=_LINEAR))
        count, seconds = part.unpack("framesPerSecond", "iI") or (0, 0)
        [aspect] = part.unpack("pixelAspectRatio", "f") or [1]
        ratio = Fraction(aspect).limit_denominator(1000) if 1e-3 < aspect < 1e3 else None
        self.info = with_timing(info, [count / seconds] if seconds else [], ratio)

    def frames(self, start: int = 0) -> Iterator[Frame]:
        if not start:
            file, layer = _decode(self._path)
            channels = file.parts[layer.part].channels
            samples = np.dstack([channels[name].pixels for name in layer.names])
            yield to_frame(samples, self.info, 0)

    def close(self) -> None:
        pass


class ExrSink(SingleImageSink):
    """Writes an EXR input again with new samples, or else a plain file of 32-bit floats."""

    def _encode(self, samples: Plane) -> bytes:
        planes = list(np.moveaxis(np.atleast_3d(samples), -1, 0))
        original = self._picture.film_path(".exr")
        file = _amended(original, planes) if original else self._plain(planes)
        encoded = io.BytesIO()
        with self._destination.translating_errors(RuntimeError):
            file.write(encoded)
        return encoded.getvalue()

    def _plain(self, planes: list[Plane]) -> Any:
        info = self._info
        planes = [np.divide(plane, self._white or 1, dtype="f4", order="C") for plane in planes]
        if info.alpha and not self._picture.is_premultiplied:
            planes = [*(plane * planes[-1] for plane in planes[:-1]), planes[-1]]
        names = ("Y" if info.format.family == "gray" else "RGB") + "A" * info.alpha
        header = {"type": OpenEXR.scanlineimage, "compression": OpenEXR.ZIP_COMPRESSION}
        header["pixelAspectRatio"] = float(info.sample_aspect or 1)
        return OpenEXR.File(header, dict(zip(names, planes, strict=True)))


def _amended(original: Path, planes: list[Plane]) -> Any:
    file, layer = _decode(original)
    for name, plane in zip(layer.names, planes, strict=True):
        pixels = file.parts[layer.part].channels[name].pixels
        limits = np.finfo(pixels.dtype)
        pixels[...] = np.where(np.isfinite(plane), plane.clip(limits.min, limits.max), plane)
    for header in (part.header for part in file.parts):
        if int(header["compression"]) in _LOSSY:
            header["compression"] = OpenEXR.ZIP_COMPRESSION
        if "tiles" in header:
            header["tiles"].mode = OpenEXR.ONE_LEVEL
        header.pop("chunkCount", None)
    return file


def _decode(path: Path) -> tuple[Any, _Layer]:
    with _reading(path):
        parts, layer = _inspect(path)
        file = OpenEXR.File(io.BytesIO(path.read_bytes()), separate_channels=True)
        if len(file.parts) < len(parts):
            raise ValueError("it is damaged")
    return file, layer


def _inspect(path: Path) -> tuple[list[ExrPart], _Layer]:
    with path.open("rb") as file:
        if file.read(len(MAGIC)) != MAGIC:
            raise InputError(f"{path} is not an OpenEXR image")
        parts = read_parts(file)
    for rows, columns in (part.shape for part in parts):
        check_size(str(path), columns, rows)
        if min(rows, columns) < 1:
            raise ValueError("it has no pixels")
    return parts, _choose_layer(parts)


def _choose_layer(parts: list[ExrPart]) -> _Layer:
    """The main layer of RGB, or else the first; failing that luma, or a lone channel."""
    found = []
    for index, part in enumerate(parts):
        layers: dict[str, dict[str, str]] = {}
        for name in (name for name, is_float in part.channels.items() if is_float):
            layer, _, channel = name.rpartition(".")
            short = {"red": "R", "green": "G", "blue": "B", "alpha": "A"}.get(channel, channel)
            layers.setdefault(layer, {})[short.upper()] = name
        for layer, channels in layers.items():
            title = layer or part.attributes.get("name", b"").decode()
            is_minor = title.rpartition(".")[2].lower() not in _MAIN_LAYERS
            lone = [*channels] if len(part.channels) == 1 else ["Y"]
            for rank, wanted in enumerate([["R", "G", "B"], lone]):
                if channels.keys() >= {*wanted}:
                    names = [
                        channels[each] for each in dict.fromkeys([*wanted, "A"]) if each in channels
                    ]
                    found.append((rank, is_minor, _Layer(index, names)))
    if not found:
        raise ValueError("it has no R, G and B, nor Y, of floats")
    return min(found)[2]


def _describe_file(path: Path, parts: list[ExrPart], layer: _Layer) -> FilmFile:
    main = parts[layer.part]
    others = [name for name in main.channels if name not in layer.names]
    others += [each.attributes["name"].decode() for each in parts if each is not main]
    own = [f"the channels and parts {_few(others)}"] * bool(others)
    if attributes := sorted(main.attributes.keys() - _PLAIN_ATTRIBUTES):
        own.append(f"the EXR attributes {_few(attributes)}")
    if main.attributes["dataWindow"] != main.attributes.get("displayWindow"):
        own.append("the display window, so the output shows the data window")
    changes = [f"of the EXR's channels, only {_few(layer.names)} are read as the picture"] * bool(
        others
    )
    if any(part.attributes.get("tiles", b"\0")[-1] & 0xF for part in parts):
        changes.append("only the largest of the EXR's mipmap levels is kept")
    schemes = (_LOSSY.get(int.from_bytes(part.attributes["compression"])) for part in parts)
    rewritten = [
        f"the EXR's lossy {name} compression becomes lossless ZIP"
        for name in sorted({*filter(None, schemes)})
    ]
    return FilmFile(path, tuple(own), tuple(changes), tuple(rewritten))


def _few(names: list[str]) -> str:
    return ", ".join(ascii(each)[1:-1] for each in names[:_MOST_NAMED]) + ", ..." * (
        len(names) > _MOST_NAMED
    )


@contextmanager
def _reading(path: Path) -> Iterator[None]:
    try:
        yield
    except (LookupError, struct.error) as error:
        raise InputError(f"cannot read {path}: its header is damaged") from error
    except (OSError, ValueError, RuntimeError) as error:
        raise InputError(f"cannot read {path}: {reason(error)}") from error
