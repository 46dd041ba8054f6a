"""An encoder's options: the defaults, those that carry tags, and the user's."""

import av

from vdenoise.errors import UsageError
from vdenoise.media.base import VideoInfo
from vdenoise.media.pyav.write.encoders import HIGHEST_CRF, X26X, EncoderChoice
from vdenoise.settings import DEFAULT_CRF, Encoding

X264_PRESET = "veryfast"
"""For x264 and x265, which share the cores with the denoiser."""

X265_SILENCE = "log-level=none"

_LEAN_X264 = {"motion-est": "dia", "partitions": "i8x8,i4x4", "b_strategy": "0"}
"""On denoised video these save 30% of the time, and cost no bits at equal PSNR."""

_QUICK_X264 = {
    "preset": "superfast",
    "mbtree": "1",
    "rc-lookahead": "8",
    "partitions": "i8x8",
    "coder": "cavlc",
}
"""Without the macroblock tree, which this preset turns off, the file would grow twice as much."""

_FITTED_X264 = {"aq-strength": "0.5"}
"""With a CRF that suits the clip, this wins back the PSNR that CAVLC costs at equal size."""

_X264_REPEATABLE = "cpu-independent=1"
"""With AVX-512, the macroblock tree can otherwise differ from run to run."""

_NARROWEST_FOR_CUTREE = 49
"""In a narrower picture, x265's look-ahead writes past a buffer and corrupts the heap."""

_SPEEDS = {
    **{name: {"preset": X264_PRESET} for name in X26X},
    "libvpx-vp9": {"cpu-used": "4", "row-mt": "1"},
    "libsvtav1": {"preset": "9"},
}
# Without these, the encoders that have no CRF aim at a low, fixed bit rate.
_QUANTISERS = {name: {"qmin": "2", "qmax": "2"} for name in ("mjpeg", "mpeg2video", "mpeg4")}
_HARDWARE_QP = "14"
_HARDWARE_QUANTISERS = {  # by the end of the name
    "nvenc": {"rc": "constqp", "qp": _HARDWARE_QP},
    "qsv": {"global_quality": _HARDWARE_QP},
    "amf": {"rc": "cqp", "qp_i": _HARDWARE_QP, "qp_p": _HARDWARE_QP},
}
_RATE_KEYS = {"b", "crf", "qp", "cq"}
_FFV1_SLICED_SIDE = 16


def encoder_options(choice: EncoderChoice, info: VideoInfo, encoding: Encoding) -> dict[str, str]:
    """The options that set an encoder's quality and carry what PyAV has no attribute for."""
    name = choice.name
    options = _SPEEDS.get(name, {}) | _quality(choice, info, encoding)
    if name == "libx264" and encoding.is_for_delivery and not encoding.options:
        options |= _LEAN_X264 | (_QUICK_X264 if encoding.is_quick else {})
        if encoding.is_quick or encoding.default_crf != DEFAULT_CRF:  # as in the trial
            options |= _FITTED_X264
    if name == "ffv1" and min(info.width, info.height) >= _FFV1_SLICED_SIDE:
        options["level"] = "3"  # in slices, which are threaded and carry the field order
    if info.chroma_siting:
        options["chroma_sample_location"] = info.chroma_siting
    if name in X26X:
        options["x265-params" if name == "libx265" else "x264-params"] = _parameters(name, info)
    for key, value in encoding.options:
        is_list = key.endswith("-params") and options.get(key)
        options[key] = f"{options[key]}:{value}" if is_list else value
    return options


def sets_the_rate(encoding: Encoding) -> bool:
    """Whether the user has said how large or how good the video is to be."""
    return bool(encoding.crf is not None or encoding.bitrate or _rate_keys(encoding))


def _rate_keys(encoding: Encoding) -> list[str]:
    return sorted(_RATE_KEYS & dict(encoding.options).keys())


def _quality(choice: EncoderChoice, info: VideoInfo, encoding: Encoding) -> dict[str, str]:
    name, profile, crf = choice.name, choice.profile, encoding.crf
    if crf is not None and name not in HIGHEST_CRF:
        raise UsageError(f"{name} takes no crf")
    given = [*["crf"] * (crf is not None), *["b"] * bool(encoding.bitrate), *_rate_keys(encoding)]
    if len({*given}) < len(given) or (len(given) > 1 and name in X26X):
        raise UsageError(f"{name} would ignore all but one of {' and '.join(given)}; give only one")
    options = (profile and profile.options_for(info)) or {}
    if profile and "b" in given:
        raise UsageError(f"{profile.family} takes no bitrate; name a profile, as in {profile.name}")
    if "b" in given and not av.Codec(name, "w").lossy:
        raise UsageError(f"{name} is lossless, so it takes no bitrate")
    if encoding.bitrate:
        return {"b": str(encoding.bitrate)}
    if crf is None and given:
        return options
    if name in HIGHEST_CRF:
        crf = encoding.default_crf if crf is None else crf
        if not 0 <= crf <= HIGHEST_CRF[name]:
            raise UsageError(f"crf must be between 0 and {HIGHEST_CRF[name]}, not {crf:g}")
        return {"crf": str(crf if name in X26X else round(crf))}
    if name.startswith(("h264_", "hevc_")):
        return _HARDWARE_QUANTISERS.get(name.partition("_")[2], {})
    return _QUANTISERS.get(name, options)


def _parameters(name: str, info: VideoInfo) -> str:
    """For `x264-params` or `x265-params`."""
    is_x265 = name == "libx265"
    parameters = [X265_SILENCE if is_x265 else _X264_REPEATABLE]
    if is_x265 and info.width < _NARROWEST_FOR_CUTREE:
        parameters.append("cutree=0")
    if info.mastering_display:
        key = "master-display" if is_x265 else "mastering-display"
        parameters.append(f"{key}={info.mastering_display}")
    if info.content_light:
        brightest, average = info.content_light
        parameters.append(f"{'max-cll' if is_x265 else 'cll'}={brightest},{average}")
    return ":".join(parameters)
