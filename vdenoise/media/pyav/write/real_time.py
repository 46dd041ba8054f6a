"""The encoders' and muxers' real-time policy, for recording or restreaming a camera.

The encoder holds no frame back, and the muxer flushes as it goes. The file therefore plays up to
its last half second, however the process ends.
"""

import math
from collections.abc import Mapping
from fractions import Fraction

from av.video.codeccontext import VideoCodecContext

from vdenoise.errors import UsageError
from vdenoise.media.pyav.write.encoders import X26X
from vdenoise.settings import Encoding

_KEY_FRAME_SECONDS = 2  # bounds the decoding after a seek, and the wait of a new viewer
_DEFAULT_CRF = 23  # the default for files would fill a disk within days
_DEFAULT_H264_QP = 24  # to hold a rate factor instead, x264 would spend a third more time
_BUFFERED_MILLISECONDS = 500  # what a muxer holds back, and loses if the process is killed
_RATE_BUFFER_SECONDS = 0.5  # how far a key frame may run ahead of a constant bit rate

# Without the second, video would wait for up to 10 s for sound that is missing.
_FLUSHED = {"flush_packets": "1", "max_interleave_delta": str(1000 * _BUFFERED_MILLISECONDS)}
_FRAGMENTS = {
    **_FLUSHED,
    "movflags": "+empty_moov+frag_keyframe+default_base_moof",
    "frag_duration": str(1000 * _BUFFERED_MILLISECONDS),
    "video_track_timescale": "1000",  # a frame can then last through an outage of 24 days
}
_CLUSTERS = {**_FLUSHED, "cluster_time_limit": str(_BUFFERED_MILLISECONDS)}
MUXER_OPTIONS = {
    ".mkv": _CLUSTERS,
    ".mp4": _FRAGMENTS,
    ".mov": _FRAGMENTS,
    ".webm": _CLUSTERS,
    ".ts": _FLUSHED,
}
"""The containers that can be written in real time, by suffix."""

# These are the fastest settings, and with them each frame comes out before the next goes in.
_X26X_LOW_DELAY = {"preset": "ultrafast", "tune": "zerolatency", "forced-idr": "1"}
REAL_TIME_ENCODERS = {
    **dict.fromkeys(X26X, _X26X_LOW_DELAY),
    "libvpx-vp9": {"deadline": "realtime", "cpu-used": "8", "lag-in-frames": "0"},
    "ffv1": {},
}


def next_key_frame(time: Fraction) -> Fraction:
    """When the first regular key frame after `time` is due."""
    return Fraction((time // _KEY_FRAME_SECONDS + 1) * _KEY_FRAME_SECONDS)


def tune_for_low_delay(encoder: VideoCodecContext, rate: Fraction, encoding: Encoding) -> None:
    """Override the settings that files get, on an encoder that is not open yet.

    The caller asks for each key frame. FFV1 would ignore that, so all its frames are key frames.
    """
    if encoder.name not in REAL_TIME_ENCODERS:
        raise UsageError(f"live records h264, hevc, vp9 or ffv1, not {encoding.codec}")
    options = {**encoder.options, **REAL_TIME_ENCODERS[encoder.name]}
    if encoding.bitrate:
        options |= _constant_rate(encoder.name, encoding.bitrate, options)
    elif "crf" in options and encoding.crf is None:
        del options["crf"]
        is_h264 = encoder.name.startswith("libx264")
        options |= {"qp": str(_DEFAULT_H264_QP)} if is_h264 else {"crf": str(_DEFAULT_CRF)}
    encoder.options = options
    encoder.gop_size = 1 if encoder.name == "ffv1" else math.ceil(8 * _KEY_FRAME_SECONDS * rate)
    encoder.thread_type = "SLICE"  # each frame thread would hold back a frame


def _constant_rate(name: str, bitrate: int, options: Mapping[str, object]) -> dict[str, str]:
    if name == "ffv1":
        raise UsageError("ffv1 is lossless, so it takes no bitrate")
    buffer = round(bitrate * _RATE_BUFFER_SECONDS)
    limits = {"minrate": str(bitrate), "maxrate": str(bitrate), "bufsize": str(buffer)}
    if name in X26X:
        key, padding = (
            ("x265-params", "strict-cbr") if name == "libx265" else ("x264-params", "filler")
        )
        limits[key] = f"{options.get(key) or ''}:{padding}=1".lstrip(":")
    return limits
