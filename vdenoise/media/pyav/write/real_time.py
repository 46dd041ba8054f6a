"""The sink's real-time policy, for recording a camera.

The encoder holds no frame back, and the muxer flushes as it goes. The file therefore plays up to
its last half second, however the process ends.
"""

from fractions import Fraction

from av.video.codeccontext import VideoCodecContext

from vdenoise.errors import UsageError
from vdenoise.settings import Encoding

_DEFAULT_CRF = 23  # the default for files would fill a disk within days
_DEFAULT_H264_QP = 24  # to hold a rate factor instead, x264 would spend a third more time
_KEY_FRAME_SECONDS = 2  # bounds how much a player must decode after a seek
_BUFFERED_MILLISECONDS = 500  # what a muxer holds back, and loses if the process is killed

_FLUSHED = {"flush_packets": "1"}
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
_X26X_LOW_DELAY = {"preset": "ultrafast", "tune": "zerolatency"}
_ENCODER_OPTIONS = {
    "libx264": _X26X_LOW_DELAY,
    "libx265": _X26X_LOW_DELAY,
    "libvpx-vp9": {"deadline": "realtime", "cpu-used": "8", "lag-in-frames": "0"},
    "ffv1": {},
}


def tune_for_low_delay(encoder: VideoCodecContext, rate: Fraction, encoding: Encoding) -> None:
    """Override the settings that files get, on an encoder that is not open yet."""
    if encoder.name not in _ENCODER_OPTIONS:
        raise UsageError(f"live records h264, hevc, vp9 or ffv1, not {encoding.codec}")
    options = {**encoder.options, **_ENCODER_OPTIONS[encoder.name]}
    if "crf" in options and encoding.crf is None:
        del options["crf"]
        is_h264 = encoder.name == "libx264"
        options |= {"qp": str(_DEFAULT_H264_QP)} if is_h264 else {"crf": str(_DEFAULT_CRF)}
    encoder.options = options
    encoder.gop_size = max(round(_KEY_FRAME_SECONDS * rate), 1)
    encoder.thread_type = "SLICE"  # each frame thread would hold back a frame
