"""Choose the video encoder, its profile and its pixel format."""

import io
import os
from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import av
from av.codec.codec import Capabilities
from av.video.codeccontext import VideoCodecContext

from vdenoise.errors import OutputError, UsageError
from vdenoise.media.base import VideoInfo
from vdenoise.media.pyav.conversion import distance
from vdenoise.media.pyav.editing import DNX, PRORES, EditingProfile
from vdenoise.media.pyav.pixels import find_pix_fmt, layout_of, planar_name
from vdenoise.media.pyav.write.containers import Container
from vdenoise.media.pyav.write.profiles import choose_profiles
from vdenoise.settings import Encoding, count_cores

_ALIASES = {
    "h264": "libx264",
    "x264": "libx264",
    "h265": "libx265",
    "x265": "libx265",
    "hevc": "libx265",
    "vp9": "libvpx-vp9",
    "av1": "libsvtav1",
}
X26X = ("libx264", "libx264rgb", "libx265")
FIXED_RATE_ENCODERS = ("mpeg2video", "mpeg4")
FIELD_ENCODERS = ("libx264", "libx264rgb", "prores_ks", *FIXED_RATE_ENCODERS)
HIGHEST_CRF = {**dict.fromkeys(X26X, 51), "libvpx-vp9": 63, "libsvtav1": 63}
_SMALLEST_SIDE = {"libx265": 16, "libsvtav1": 4}
_MOST_NAMED = 6  # pixel formats in a message
_MOST_THREADS = {"libx265": 16}
_NEW_IN_FFV1 = ("yuva422p12le", "yuva444p12le", "gray14le", "gbrap14le")
"""FFmpeg 5.1 cannot decode these, so they are written only if FFV1 is asked for by name."""

_H264_HIGH, _HEVC_MAIN_10 = ("libx264", "yuv420p"), ("libx265", "yuv420p10le")
DELIVERY_FORMATS = (_H264_HIGH, _HEVC_MAIN_10)
"""The encoders and pixel formats that phones, browsers and Windows play."""


class EncoderChoice(NamedTuple):
    """An encoder by FFmpeg's name, and how it holds the picture."""

    name: str
    pix_fmt: str
    profile: EditingProfile | None = None

    @property
    def title(self) -> str:
        return self.profile.name if self.profile else self.name

    def codes_fields(self, info: VideoInfo) -> bool:
        """Whether it compresses this video as interlaced."""
        is_able = self.name in FIELD_ENCODERS or self.title.startswith("dnxhd")
        return bool(info.field_order) and is_able and info.height % 2 == 0


def choose_encoder(info: VideoInfo, container: Container, encoding: Encoding) -> EncoderChoice:
    """What the user asked for, or is for delivery, or else changes the picture least."""
    asked = encoding.pix_fmt and find_pix_fmt(encoding.pix_fmt)
    encoding = replace(encoding, pix_fmt=asked)
    if is_delivery(container, encoding) and (depth := info.format.depth):
        usual = _H264_HIGH[1] if depth == 8 else _HEVC_MAIN_10[1] if depth <= 10 else None
        for name, pix_fmt in DELIVERY_FORMATS:
            if pix_fmt == (asked or usual) and pix_fmt in _pix_fmts(name, info, container):
                return EncoderChoice(name, pix_fmt)
    choices = _list_choices(info, container, encoding)
    if asked is not None and not (fitting := [each for each in choices if each.pix_fmt == asked]):
        who = choices[0].title if encoding.codec else container.muxer
        held = ", ".join(list(dict.fromkeys(each.pix_fmt for each in choices))[:_MOST_NAMED])
        size = f"{info.width}x{info.height}"
        raise UsageError(f"{who} cannot hold {asked} at {size}; it takes such as {held}")
    return min(
        choices if asked is None else fitting,
        key=lambda each: distance((info.format, info.alpha), layout_of(each.pix_fmt)),
    )


def _list_choices(info: VideoInfo, container: Container, encoding: Encoding) -> list[EncoderChoice]:
    """At least one, the most usual first."""
    if profiles := choose_profiles(info, container, encoding):
        _check_held(profiles[0].encoder, encoding.codec, container)
        return [EncoderChoice(p.encoder, pix_fmt, p) for p in profiles for pix_fmt in p.pix_fmts]
    if encoding.codec is not None:
        names = [_find_encoder(encoding.codec, container)]
    else:
        takes_rate = encoding.crf is not None or encoding.bitrate
        names = [name for name in container.encoders if not takes_rate or name in HIGHEST_CRF]
        if info.alpha:  # which FFV1 keeps exactly
            names.sort(key=lambda name: name == "libvpx-vp9")
        elif info.colour.is_hdr or info.format.family == "gray":
            # Players expect HDR in HEVC, and some decode grey H.264 as colour.
            names.sort(key=lambda name: name != "libx265")
    choices = [
        EncoderChoice(n, pix_fmt) for n in names for pix_fmt in _pix_fmts(n, info, container)
    ]
    if encoding.codec is None and encoding.pix_fmt is None:
        choices = [c for c in choices if c.name != "ffv1" or c.pix_fmt not in _NEW_IN_FFV1]
    if not choices:
        raise UsageError(f"{names[0]} cannot encode a picture of {info.width}x{info.height}")
    return choices


def is_delivery(container: Container, encoding: Encoding) -> bool:
    """Whether playing everywhere counts for more than keeping the layout."""
    return encoding.is_for_delivery and container.muxer == "mp4"


def encoder_threads(name: str, encoding: Encoding) -> int:
    """0 leaves the number to the encoder."""
    # x264 would start half as many again as there are cores, which only interrupt the denoiser's.
    usual = count_cores() if encoding.is_quick and name == "libx264" else 0
    threads = encoding.threads or usual
    return min(threads, _MOST_THREADS.get(name, threads))


def open_if_particular(encoder: VideoCodecContext) -> None:
    """Open an encoder that needs care. The others are opened by their muxer."""
    if encoder.name == "libsvtav1" and "SVT_LOG" not in os.environ:
        os.environ["SVT_LOG"] = "0"  # or it writes its settings to standard error
        try:
            encoder.open()
        finally:
            os.environ.pop("SVT_LOG", None)
    elif encoder.codec.capabilities & (Capabilities.hardware | Capabilities.hybrid):
        try:
            encoder.open()
        except av.FFmpegError as error:
            cause = "no such device, or none that takes this picture"
            raise OutputError(f"cannot use {encoder.name}: {cause}") from error


def _find_encoder(asked: str, container: Container) -> str:
    try:
        codec = av.Codec(_ALIASES.get(asked.lower(), asked.lower()), "w")
    except ValueError:
        codec = None
    if codec is None or codec.type != "video":
        usual = "h264, hevc, vp9, av1, prores, dnxhr or ffv1"
        raise UsageError(f"there is no codec {asked!r}; try {usual}")
    _check_held(codec.name, asked, container)
    return codec.name


def _check_held(name: str, asked: str | None, container: Container) -> None:
    with av.open(io.BytesIO(), "w", container.muxer) as trial:
        if name not in (*container.encoders, *trial.supported_codecs):
            other = ".mov" if name in (PRORES, DNX) else ".mkv"
            raise UsageError(f"{container.muxer} files cannot hold {asked}; try {other}")


def _keeps_alpha(name: str, pix_fmt: str, container: Container) -> bool:
    """x265's alpha is a layer that few decoders read; VP9's needs room in the container."""
    if name == "libvpx-vp9":
        return pix_fmt == "yuva420p" and "side-alpha" in container.features
    return name != "libx265"


def _pix_fmts(name: str, info: VideoInfo, container: Container) -> Iterator[str]:
    """The pixel formats in which an encoder can write this picture, plain planar ones first."""
    if min(info.width, info.height) < _SMALLEST_SIDE.get(name, 1):
        return
    own = planar_name((info.format, info.alpha))
    formats = av.Codec(name, "w").video_formats or [av.VideoFormat(own)]
    offered = [each.name for each in formats if each.components]  # a device's surfaces have none
    if name == "mjpeg":  # which is full range
        offered = [each for each in offered if each.startswith("yuvj")]
    for pix_fmt in sorted(offered, key=lambda each: each != own):
        pixel_format, alpha = layout_of(pix_fmt)
        down, across = pixel_format.subsampling
        down += bool(info.field_order)  # each field needs whole rows of chroma
        is_ragged = info.height % (1 << down) or info.width % (1 << across)
        if name in X26X and is_ragged and any(pixel_format.subsampling):
            continue
        if alpha and not _keeps_alpha(name, pix_fmt, container):
            continue
        if pixel_format.depth is not None and not _is_reduced(pix_fmt):  # floats are experimental
            yield pix_fmt


def _is_reduced(pix_fmt: str) -> bool:
    """Whether a format holds less than its planar layout does, as a palette or grey-alpha do."""
    described = av.VideoFormat(pix_fmt)
    is_shallow = described.components[0].bits != layout_of(pix_fmt)[0].depth
    return described.has_palette or len(described.components) == 2 or is_shallow
