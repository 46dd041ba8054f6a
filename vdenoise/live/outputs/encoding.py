"""Write one video file so that it plays up to its last second, however the process ends."""

import io
from contextlib import suppress

import av
from av.container import OutputContainer

from vdenoise.errors import UsageError
from vdenoise.frame import Frame
from vdenoise.media.base import VideoInfo, Warn
from vdenoise.media.destination import Destination
from vdenoise.media.pyav.write.containers import container_for
from vdenoise.media.pyav.write.video_track import VideoTrack
from vdenoise.settings import Encoding

LIVE_CRF = 23
"""The default quality. That for files would fill a disk within days."""

LIVE_QUANTIZER = 24
"""The same for H.264. To hold a rate factor, x264 would spend a third more time."""

KEY_FRAME_SECONDS = 2
_HELD_MILLISECONDS = 500  # by a muxer, and so lost if the process is killed

_FRAGMENTS = {
    "movflags": "+empty_moov+frag_keyframe+default_base_moof",
    "frag_duration": str(1000 * _HELD_MILLISECONDS),
    "video_track_timescale": "1000",  # a frame can then last through an outage of 24 days
}
_CLUSTERS = {"cluster_time_limit": str(_HELD_MILLISECONDS)}
MUXER_OPTIONS = {
    ".mkv": _CLUSTERS,
    ".mp4": _FRAGMENTS,
    ".mov": _FRAGMENTS,
    ".webm": _CLUSTERS,
    ".ts": {},
}

# The fastest settings, and those with which every frame comes out before the next goes in.
_PROMPT = {"preset": "ultrafast", "tune": "zerolatency"}
_ENCODER_OPTIONS = {
    "libx264": _PROMPT,
    "libx265": _PROMPT,
    "libvpx-vp9": {"deadline": "realtime", "cpu-used": "8", "lag-in-frames": "0"},
    "ffv1": {},
}


class Encoder:
    """A sink for one file. A trial writes to memory, to find out whether the options work."""

    def __init__(
        self,
        destination: Destination,
        info: VideoInfo,
        encoding: Encoding,
        warn: Warn,
        is_trial: bool = False,
    ) -> None:
        self._destination = destination
        container = container_for(destination.suffix, destination.name)
        options = {**container.options, **MUXER_OPTIONS[destination.suffix], "flush_packets": "1"}
        file = io.BytesIO() if is_trial else str(destination.path)
        self._output: OutputContainer = av.open(
            file, "w", container.muxer, container_options=options
        )
        try:
            with destination.reporting(av.FFmpegError):
                self._track = VideoTrack(self._output, container, info, encoding, warn)
                self._tune(info, encoding)
                self._output.start_encoding()
        except BaseException:
            self.close()
            raise

    def write(self, frame: Frame) -> None:
        with self._destination.reporting(av.FFmpegError):
            self._track.write(frame)

    def finish(self) -> None:
        with self._destination.reporting(av.FFmpegError):
            self._track.finish()
            self._output.close()

    def close(self) -> None:
        with suppress(av.FFmpegError, OSError):
            self._output.close()

    def _tune(self, info: VideoInfo, encoding: Encoding) -> None:
        encoder = self._track.stream.codec_context
        if encoder.name not in _ENCODER_OPTIONS:
            raise UsageError(f"live records h264, hevc, vp9 or ffv1, not {encoding.codec}")
        options = {**encoder.options, **_ENCODER_OPTIONS[encoder.name]}
        if "crf" in options and encoding.crf is None:
            del options["crf"]
            is_h264 = encoder.name == "libx264"
            options |= {"qp": str(LIVE_QUANTIZER)} if is_h264 else {"crf": str(LIVE_CRF)}
        encoder.options = options
        encoder.gop_size = max(round(KEY_FRAME_SECONDS * info.rate), 1)
        encoder.thread_type = "SLICE"
