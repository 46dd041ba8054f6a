"""Describe a video track from its header and its first frames."""

import struct
from contextlib import suppress
from fractions import Fraction
from pathlib import Path

import av
from av.filter import Graph
from av.video import VideoStream
from av.video.reformatter import ColorRange

from vdenoise.errors import InputError
from vdenoise.media.base import DEFAULT_RATE, UNSPECIFIED, Colour, FieldOrder, VideoInfo, Warn
from vdenoise.media.pyav.conversion import RGB_MATRIX
from vdenoise.media.pyav.editing import declares_alpha, identify_profile
from vdenoise.media.pyav.pixels import layout_of
from vdenoise.media.pyav.read.demux import codec_name, demux, open_container, origin_of
from vdenoise.media.pyav.read.hidden import HiddenTags
from vdenoise.media.pyav.versions import fraction
from vdenoise.media.structure.hdr import CHROMATICITY_UNITS, LUMINANCE_UNITS

FIELD_ORDERS: dict[int, FieldOrder] = {2: "tt", 3: "bb", 4: "tb", 5: "bt"}

_UPRIGHT = (1 << 16, 0, 0, 0, 1 << 16, 0, 0, 0, 1 << 30)
_RESERVED = (0, 3)
_RATE_TOLERANCE = 0.1
_IMPLAUSIBLE_RATE = 1000
_UNKEPT_SIDE_DATA = {
    "DOVI_RPU_BUFFER": "Dolby Vision metadata",
    "DYNAMIC_HDR_PLUS": "HDR10+ metadata",
    "DYNAMIC_HDR_VIVID": "HDR Vivid metadata",
    "A53_CC": "closed captions in the video track",
    "SPHERICAL": "360-degree metadata",
    "STEREO3D": "stereo 3D metadata",
    "ICC_PROFILE": "the ICC profile",
    "AMBIENT_VIEWING_ENVIRONMENT": "the ambient viewing environment (amve)",
}
_SIDE_DATA_IN_BOXES = {
    b"amve": ("AMBIENT_VIEWING_ENVIRONMENT",),
    b"st3d": ("STEREO3D",),
    b"sv3d": ("SPHERICAL",),
    b"uuid": ("SPHERICAL", "STEREO3D"),
}
"""The output keeps these boxes of an MP4 or MOV, or names them itself."""


def describe_video(
    stream: VideoStream, declared: Colour, pictures: list[av.VideoFrame], path: Path, warn: Warn
) -> VideoInfo:
    """The facts that an output needs to look like this track, given its `declared_colour`."""
    first = pictures[0]
    pixel_format, alpha = layout_of(first.format.name)
    side_data = _side_data(first)
    hidden = HiddenTags(stream)
    boxes = origin_of(stream).boxes_of(stream.id)
    boxed = {kind for box, _ in boxes for kind in _SIDE_DATA_IN_BOXES.get(box, ())}
    lost = [name for kind, name in _UNKEPT_SIDE_DATA.items() if kind in side_data.keys() - boxed]
    dnx_packet = _first_packet(stream, path) if codec_name(stream) == "dnxhd" else b""
    if declares_alpha(dnx_packet):
        lost.append("DNxHR's alpha")
    if hidden.is_cropped:
        lost.append("the container's crop, so the whole picture shows")
    if lost:
        warn(f"these cannot be carried over, and are left out: {', '.join(lost)}")
    matrix = _unpack("9i", side_data.get("DISPLAYMATRIX"))
    light = _unpack("2I", side_data.get("CONTENT_LIGHT_LEVEL"))
    rate = _rate(stream, pictures)
    return VideoInfo(
        first.width,
        first.height,
        pixel_format,
        rate,
        time_base=fraction(stream.time_base) or 1 / rate,
        alpha=alpha,
        frame_count=_frame_count(stream, rate),
        colour=_colour(stream, declared, first, is_rgb=pixel_format.family == "rgb"),
        chroma_siting=hidden.chroma_siting if any(pixel_format.subsampling) else None,
        sample_aspect=fraction(
            stream.sample_aspect_ratio or stream.codec_context.sample_aspect_ratio
        ),
        field_order=_field_order(stream, first),
        display_matrix=None if matrix == _UPRIGHT else matrix,
        mastering_display=_mastering_display(side_data.get("MASTERING_DISPLAY_METADATA")),
        content_light=(light[0], light[1]) if light else None,
        origin=path,
        editing_profile=identify_profile(
            codec_name(stream), stream.codec_context.profile, dnx_packet
        ),
    )


def declared_colour(stream: VideoStream) -> Colour:
    """The container's tags. Call before decoding, which overwrites them even with "unspecified"."""
    header = stream.codec_context
    is_full = header.color_range == ColorRange.JPEG if header.color_range else None
    return Colour(header.colorspace, header.color_primaries, header.color_trc, is_full)


def _first_packet(stream: VideoStream, path: Path) -> bytes:
    with suppress(av.FFmpegError, InputError), open_container(path) as again:
        return bytes(next((p for p in demux(again) if p.stream_index == stream.index), b""))
    return b""


def _side_data(picture: av.VideoFrame) -> dict[str, bytes]:
    side_data = picture.side_data
    return {kind.name: bytes(side_data[kind]) for kind in side_data}


def _unpack(layout: str, data: bytes | None) -> tuple[int, ...] | None:
    return struct.unpack_from(layout, data) if data else None


def _mastering_display(data: bytes | None) -> str | None:
    """Read an AVMasteringDisplayMetadata: ten fractions, then two flags that they are set."""
    fields = _unpack("22i", data)
    if not fields or not all(fields[20:]):
        return None
    values = [
        top / (bottom or 1) for top, bottom in zip(fields[:20:2], fields[1:20:2], strict=True)
    ]
    rx, ry, gx, gy, bx, by, wx, wy = (round(each * CHROMATICITY_UNITS) for each in values[:8])
    darkest, brightest = (round(each * LUMINANCE_UNITS) for each in values[8:])
    return f"G({gx},{gy})B({bx},{by})R({rx},{ry})WP({wx},{wy})L({brightest},{darkest})"


def _colour(stream: VideoStream, declared: Colour, picture: av.VideoFrame, is_rgb: bool) -> Colour:
    """The picture's tags, or else the container's."""

    def known(*codes: int) -> int:
        return next((c for c in codes if c not in (UNSPECIFIED, *_RESERVED)), UNSPECIFIED)

    header = stream.codec_context
    colour_range = picture.color_range or header.color_range
    is_full = is_rgb or picture.format.name.startswith("yuvj") or colour_range == ColorRange.JPEG
    matrices = [picture.colorspace, header.colorspace, declared.matrix]
    if codec_name(stream) in ("mjpeg", "dnxhd"):  # whose decoders say BT.601 and BT.709 unasked
        matrices.reverse()
    return Colour(
        RGB_MATRIX if is_rgb else known(*matrices),
        known(picture.color_primaries, header.color_primaries, declared.primaries),
        known(picture.color_trc, header.color_trc, declared.transfer),
        is_full if is_full or colour_range else declared.full_range,
    )


def _field_order(stream: VideoStream, picture: av.VideoFrame) -> FieldOrder | None:
    """The header's order, unless the picture contradicts it."""
    declared = FIELD_ORDERS.get(stream.codec_context.field_order)
    if not picture.interlaced_frame:
        return declared
    found: FieldOrder = "tt" if _is_top_first(picture) else "bb"
    return declared if declared and declared[0] == found[0] else found


def _is_top_first(picture: av.VideoFrame) -> bool:
    """PyAV has no attribute for this flag, but a filter can select frames by it."""
    graph = Graph()
    graph.link_nodes(
        graph.add_buffer(None, picture.width, picture.height, picture.format, None, Fraction(1)),
        graph.add("select", "eq(interlace_type,TOPFIRST)"),
        graph.add("buffersink"),
    ).configure()
    graph.vpush(picture)
    try:
        graph.vpull()
    except BlockingIOError:
        return False
    return True


def _rate(stream: VideoStream, pictures: list[av.VideoFrame]) -> Fraction:
    """FFmpeg's guess is a round number, but may be the rate of fields or of the clock's ticks."""
    guessed, average = fraction(stream.guessed_rate), fraction(stream.average_rate)
    if guessed and pictures[0].pts is None:
        return guessed  # a bare stream, whose average is a default
    start, end = pictures[0].pts, pictures[-1].pts
    is_unknown = not average or average >= _IMPLAUSIBLE_RATE
    if is_unknown and stream.time_base and start is not None and end is not None and end > start:
        average = (len(pictures) - 1) / ((end - start) * stream.time_base)
    if guessed and (not average or abs(guessed / average - 1) < _RATE_TOLERANCE):
        return guessed
    return average or DEFAULT_RATE


def _frame_count(stream: VideoStream, rate: Fraction) -> int | None:
    if stream.duration and stream.time_base:
        return round(stream.duration * stream.time_base * rate) or None
    duration = getattr(stream.container, "duration", None) or 0
    return stream.frames or round(rate * duration / av.time_base) or None
