"""Read and write one DPX frame (SMPTE ST 268).

FFmpeg decodes it, since it knows how scanners pad their rows. Its encoder would drop the header,
and lacks grey and alpha at 10 and 12 bits, so the samples are packed here.
"""

import struct
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from fractions import Fraction
from pathlib import Path

import av
import numpy as np

from vdenoise.errors import InputError, OutputError, reason
from vdenoise.frame import Frame, Plane
from vdenoise.media.base import Source, VideoInfo, check_size
from vdenoise.media.destination import Destination
from vdenoise.media.pyav.conversion import SCALING
from vdenoise.media.pyav.pixels import planar_name, view_planes
from vdenoise.media.stills.base import (
    FilmFile,
    Picture,
    describe,
    to_frame,
    white_of,
    with_timing,
)
from vdenoise.media.stills.single import SingleImageSink

_BYTE_ORDERS = {b"SDPX": ">", b"XPDS": "<"}
_GENERIC_BYTES = 1664
_FIELDS = {
    **{"offset": (4, "I"), "version": (8, "8s"), "file_size": (16, "I"), "ditto": (20, "I")},
    **{"generic_size": (24, "I"), "industry_size": (28, "I"), "creator": (160, "100s")},
    **{"key": (660, "I"), "orientation": (768, "H"), "elements": (770, "H")},
    **{"width": (772, "I"), "height": (776, "I"), "white": (792, "I"), "descriptor": (800, "B")},
    **{"bits": (803, "B"), "packing": (804, "H"), "encoding": (806, "H")},
    **{"element_offset": (808, "I"), "row_padding": (812, "I"), "end_padding": (816, "I")},
    **{"device": (1556, "32s"), "pixel_width": (1628, "I"), "pixel_height": (1632, "I")},
    **{"film_rate": (1724, "f"), "video_rate": (1940, "f")},
}
"""The place and the format of each. Those from `white` to `end_padding` are the first element's."""

_UNDEFINED = 0xFFFF_FFFF
_DESCRIPTORS = {1: 6, 3: 50, 4: 51}  # by channels: luma, RGB, RGBA
_YCBCR_CHANNELS = {100: 3, 102: 3, 103: 4}
_CHANNELS = {**dict.fromkeys((1, 2, 3, 4, 6), 1), 50: 3, 51: 4, 52: 4, **_YCBCR_CHANNELS}
_YCBCR_422 = 100
_DEPTHS = (8, 10, 12, 16)
_PACKED, _FILLED_A = 0, 1


class _Header:
    """All that precedes the samples, with its fields by name."""

    def __init__(self, data: bytes) -> None:
        self.data, self.order = bytearray(data), _BYTE_ORDERS[data[:4]]

    def __getitem__(self, name: str) -> int:
        place, code = _FIELDS[name]
        return int(struct.unpack_from(self.order + code, self.data, place)[0])

    def update(self, **values: int | bytes) -> None:
        for name, value in values.items():
            place, code = _FIELDS[name]
            struct.pack_into(self.order + code, self.data, place, value)

    def rates(self) -> list[float]:
        """Those for film and for video, which may be NaN or 0."""
        if not 0 < self["industry_size"] < _UNDEFINED:
            return []
        places = (_FIELDS[name][0] for name in ("film_rate", "video_rate"))
        held = (place for place in places if place + 4 <= len(self.data))
        return [struct.unpack_from(self.order + "f", self.data, place)[0] for place in held]

    def joins_rows(self, is_too_short_to_pad: bool) -> bool:
        """Whether rows share words, against the standard. At 10 bits, readers go by the maker."""
        if self["bits"] != 10:
            return is_too_short_to_pad
        makers = {"device": b"Scanity", "creator": b"Lasergraphics Inc."}
        return any(self.data.startswith(name, _FIELDS[field][0]) for field, name in makers.items())


class DpxSource(Source):
    """One frame. Only the header is read until it is asked for."""

    is_seekable = True

    def __init__(self, path: Path) -> None:
        self._path, header = path, _read_header(path)
        _check(path, header)
        channels, bits = _CHANNELS[header["descriptor"]], header["bits"]
        changes = ["the DPX's YCbCr becomes RGB"] * (header["descriptor"] in _YCBCR_CHANNELS)
        changes += ["only the DPX's first image element is read"] * (header["elements"] > 1)
        own = ["the DPX header, with any timecode, keycode and transfer curve"]
        own += ["the orientation"] * (0 < header["orientation"] < 8)
        picture = Picture({}, film=FilmFile(path, tuple(own), tuple(changes)))
        shape = header["height"], header["width"], channels
        info = describe(str(path), shape, np.dtype("u2"), 1, picture)
        sides = header["pixel_width"], header["pixel_height"]
        aspect = Fraction(*sides) if all(0 < side < _UNDEFINED for side in sides) else None
        info = replace(info, format=replace(info.format, depth=bits))
        self.info = with_timing(info, header.rates(), aspect)

    def frames(self, start: int = 0) -> Iterator[Frame]:
        if start:
            return
        info = self.info
        with _reading(self._path):
            decoder = av.CodecContext.create("dpx", "r")
            [picture] = decoder.decode(av.Packet(self._path.read_bytes()))
            name = planar_name((info.format, info.alpha))
            planes = view_planes(picture.reformat(format=name, interpolation=SCALING), info.format)
        yield to_frame(np.dstack(planes), info, 0)

    def close(self) -> None:
        pass


class DpxSink(SingleImageSink):
    """Writes the header of a DPX input again, or else a plain one."""

    def __init__(self, destination: Destination, info: VideoInfo) -> None:
        super().__init__(destination, info)
        if not info.format.depth:
            raise OutputError("DPX holds only unsigned integers; write an .exr or a .tif")
        if len(info.plane_shapes) not in _DESCRIPTORS:
            raise OutputError("DPX cannot hold grey with alpha; write a .png or a .tif")

    def _encode(self, samples: Plane) -> bytes:
        info, original = self._info, self._picture.film_path(".dpx")
        bits = next(each for each in _DEPTHS if self._white <= white_of(each))
        samples = self._straight(samples, white_of(bits))
        header = _read_header(original) if original else _plain_header(info, bits)
        rows, size = samples.reshape(info.height, -1), len(header.data)
        body = _pack(rows, bits, samples.ndim == 2, header.order)
        if original and header.joins_rows(size + len(body) > original.stat().st_size):
            body = _pack(rows.reshape(1, -1), bits, samples.ndim == 2, header.order)
        header.update(offset=size, element_offset=size, file_size=size + len(body), elements=1)
        header.update(descriptor=_DESCRIPTORS[len(info.plane_shapes)], bits=bits)
        header.update(packing=_FILLED_A if bits in (10, 12) else _PACKED)
        header.update(encoding=0, row_padding=0, end_padding=0)
        return bytes(header.data) + body


def _pack(rows: Plane, bits: int, is_grey: bool, order: str) -> bytes:
    """Samples fill 32-bit words from the top, and each row begins a word."""
    if bits == 10:
        triples = _pad(rows, 3).astype(np.uint32).reshape(-1, 3)
        first, second, third = (triples[:, ::-1] if is_grey else triples).T  # as readers take grey
        return bytes((first << 22 | second << 12 | third << 2).astype(order + "u4"))
    dtype = np.dtype(order + ("u1" if bits == 8 else "u2"))
    return _pad(rows << 4 if bits == 12 else rows, 4 // dtype.itemsize).astype(dtype).tobytes()


def _pad(rows: Plane, multiple: int) -> Plane:
    return np.pad(rows, [(0, 0), (0, -rows.shape[1] % multiple)])


def _plain_header(info: VideoInfo, bits: int) -> _Header:
    header = _Header(b"SDPX".ljust(_GENERIC_BYTES, b"\0"))
    header.update(version=b"V2.0", ditto=1, generic_size=_GENERIC_BYTES, key=_UNDEFINED)
    header.update(creator=b"vdenoise", width=info.width, height=info.height, white=white_of(bits))
    aspect = info.sample_aspect or Fraction(1)
    header.update(pixel_width=aspect.numerator, pixel_height=aspect.denominator)
    return header


def _read_header(path: Path) -> _Header:
    with _reading(path), path.open("rb") as file:
        start = file.read(_GENERIC_BYTES)
        if start[:4] not in _BYTE_ORDERS:
            raise InputError(f"{path} is not a DPX image")
        if len(start) < _GENERIC_BYTES:
            raise ValueError("it is cut short")
        offset = min(_Header(start)["offset"], path.stat().st_size)
        if offset < _GENERIC_BYTES:
            raise ValueError("its header is damaged")
        return _Header(start + file.read(offset - _GENERIC_BYTES))


def _check(path: Path, header: _Header) -> None:
    """Refuse what FFmpeg would, before any other frame of its folder has been denoised."""
    descriptor, bits = header["descriptor"], header["bits"]
    channels = _CHANNELS.get(descriptor, 0)
    faults = {
        f"samples of {bits} bits": bits not in _DEPTHS,
        f"the descriptor {descriptor}, not grey or RGB": not channels,
        "YCbCr of over 8 bits": descriptor in _YCBCR_CHANNELS and bits > 8,
        "an image element for each channel": channels == 1 and header["elements"] > 1,
        "run-length encoding": header["encoding"] == 1,
        "10-bit samples that straddle words": bits == 10 and header["packing"] == _PACKED,
        "no pixels": not header["width"] or not header["height"],
    }
    for fault, is_found in faults.items():
        if is_found:
            raise InputError(f"{path} has {fault}; convert it to plain RGB DPX first")
    check_size(str(path), header["width"], header["height"])
    count = header["width"] * header["height"] * (2 if descriptor == _YCBCR_422 else channels)
    is_filled = header["packing"] != _PACKED
    in_word = 32 // bits if is_filled else 32 / bits
    if header["offset"] + 4 * (count // in_word) > path.stat().st_size:
        raise InputError(f"cannot read {path}: it is cut short")


@contextmanager
def _reading(path: Path) -> Iterator[None]:
    try:
        yield
    except (OSError, ValueError, av.FFmpegError) as error:
        raise InputError(f"cannot read {path}: {reason(error)}") from error
