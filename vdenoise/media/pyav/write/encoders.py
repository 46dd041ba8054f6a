"""Choose the video encoder, its pixel format and its options."""

import io
import os
from collections.abc import Iterator

import av
from av.codec.codec import Capabilities
from av.video.codeccontext import VideoCodecContext

from vdenoise.errors import OutputError, UsageError
from vdenoise.media.base import VideoInfo
from vdenoise.media.pyav.conversion import distance
from vdenoise.media.pyav.pixels import layout_of, planar_name
from vdenoise.media.pyav.write.containers import Container
from vdenoise.settings import Encoding

X264_PRESET = "veryfast"
"""For x264 and x265, which share the cores with the denoiser."""

_ALIASES = {
    "h264": "libx264",
    "x264": "libx264",
    "h265": "libx265",
    "x265": "libx265",
    "hevc": "libx265",
    "vp9": "libvpx-vp9",
    "av1": "libsvtav1",
    "prores": "prores_ks",
}
X26X = ("libx264", "libx264rgb", "libx265")
FIXED_RATE_ENCODERS = ("mpeg2video", "mpeg4")
FIELD_ENCODERS = ("libx264", "libx264rgb", "prores_ks", *FIXED_RATE_ENCODERS)
_HIGHEST_CRF = {**dict.fromkeys(X26X, 51), "libvpx-vp9": 63, "libsvtav1": 63}
_SMALLEST_SIDE = {"libx265": 16, "libsvtav1": 4}
_MOST_THREADS = {"libx265": 16}
_NARROWEST_FOR_CUTREE = 49
"""In a narrower picture, x265's look-ahead writes past a buffer and corrupts the heap."""

_FIXED_QUANTISER = {"qmin": "2", "qmax": "2"}
_HARDWARE_QP = "14"
_HARDWARE_OPTIONS = {  # by the end of the name; without them they aim at a low, fixed bit rate
    "nvenc": {"rc": "constqp", "qp": _HARDWARE_QP},
    "qsv": {"global_quality": _HARDWARE_QP},
    "amf": {"rc": "cqp", "qp_i": _HARDWARE_QP, "qp_p": _HARDWARE_QP},
}
_OPTIONS = {
    **{name: {"preset": X264_PRESET} for name in X26X},
    **dict.fromkeys(("mjpeg", "mpeg2video", "mpeg4"), _FIXED_QUANTISER),
    "libvpx-vp9": {"cpu-used": "4", "row-mt": "1"},
    "libsvtav1": {"preset": "9"},
}
_FFV1_SLICED_SIDE = 16
_NEW_IN_FFV1 = ("yuva422p12le", "yuva444p12le", "gray14le", "gbrap14le")
"""FFmpeg 5.1 cannot decode these, so they are written only if FFV1 is asked for by name."""

_H264_HIGH, _HEVC_MAIN_10 = ("libx264", "yuv420p"), ("libx265", "yuv420p10le")
DELIVERY_FORMATS = (_H264_HIGH, _HEVC_MAIN_10)
"""The encoders and pixel formats that phones, browsers and Windows play."""


def choose_encoder(info: VideoInfo, container: Container, encoding: Encoding) -> tuple[str, str]:
    """The encoder and pixel format for delivery, or else those that change the picture least."""
    if is_delivery(container, encoding) and (depth := info.format.depth) and depth <= 10:
        name, pix_fmt = _H264_HIGH if depth == 8 else _HEVC_MAIN_10
        if pix_fmt in _pix_fmts(name, info, container):
            return name, pix_fmt
    if encoding.codec is not None:
        names = [_find_encoder(encoding.codec, container)]
    else:
        names = [n for n in container.encoders if encoding.crf is None or n in _HIGHEST_CRF]
        if info.alpha:  # which FFV1 keeps exactly
            names.sort(key=lambda name: name == "libvpx-vp9")
        elif info.colour.is_hdr or info.format.family == "gray":
            # Players expect HDR in HEVC, and some decode grey H.264 as colour.
            names.sort(key=lambda name: name != "libx265")
    choices = [(name, pix_fmt) for name in names for pix_fmt in _pix_fmts(name, info, container)]
    if encoding.codec is None:
        choices = [pair for pair in choices if pair[0] != "ffv1" or pair[1] not in _NEW_IN_FFV1]
    if not choices:
        raise UsageError(f"{names[0]} cannot encode a picture of {info.width}x{info.height}")
    return min(choices, key=lambda pair: distance((info.format, info.alpha), layout_of(pair[1])))


def is_delivery(container: Container, encoding: Encoding) -> bool:
    """Whether playing everywhere counts for more than keeping the layout."""
    return encoding.is_for_delivery and container.muxer == "mp4"


def encoder_threads(name: str, asked: int | None) -> int:
    """0 leaves the number to the encoder."""
    return min(asked or 0, _MOST_THREADS.get(name, asked or 0))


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


def encoder_options(name: str, info: VideoInfo, encoding: Encoding) -> dict[str, str]:
    """The options that set an encoder's quality and carry what PyAV has no attribute for."""
    options, crf = dict(_OPTIONS.get(name, {})), encoding.crf
    if name.startswith(("h264_", "hevc_")):
        options |= _HARDWARE_OPTIONS.get(name.partition("_")[2], {})
    if encoding.bitrate:
        options["b"] = str(encoding.bitrate)
    elif name in _HIGHEST_CRF:
        crf = encoding.default_crf if crf is None else crf
        if not 0 <= crf <= _HIGHEST_CRF[name]:
            raise UsageError(f"crf must be between 0 and {_HIGHEST_CRF[name]}, not {crf:g}")
        options["crf"] = str(crf if name in X26X else round(crf))
    elif crf is not None:
        raise UsageError(f"{name} takes no crf")
    if name == "ffv1" and min(info.width, info.height) >= _FFV1_SLICED_SIDE:
        options["level"] = "3"  # in slices, which are threaded and carry the field order
    if info.chroma_siting:
        options["chroma_sample_location"] = info.chroma_siting
    if name in X26X:
        is_x265 = name == "libx265"
        parameters = ["log-level=none"] if is_x265 else []
        if is_x265 and info.width < _NARROWEST_FOR_CUTREE:
            parameters.append("cutree=0")
        if info.mastering_display:
            key = "master-display" if is_x265 else "mastering-display"
            parameters.append(f"{key}={info.mastering_display}")
        if info.content_light:
            brightest, average = info.content_light
            parameters.append(f"{'max-cll' if is_x265 else 'cll'}={brightest},{average}")
        options["x265-params" if is_x265 else "x264-params"] = ":".join(parameters)
    return options | dict(encoding.options)


def _find_encoder(asked: str, container: Container) -> str:
    try:
        codec = av.Codec(_ALIASES.get(asked.lower(), asked.lower()), "w")
    except ValueError:
        codec = None
    if codec is None or codec.type != "video":
        raise UsageError(f"there is no codec {asked!r}; try h264, hevc, vp9, av1, prores or ffv1")
    with av.open(io.BytesIO(), "w", container.muxer) as trial:
        if codec.name not in (*container.encoders, *trial.supported_codecs):
            raise UsageError(f"{container.muxer} files cannot hold {asked}; try .mkv")
    return codec.name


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
