"""Write a video file: the denoised track, and whatever else its input had."""

from contextlib import suppress
from typing import Any

import av
from av.container import OutputContainer
from av.stream import Stream
from av.video import VideoStream

from vdenoise.frame import Frame
from vdenoise.media.base import VideoInfo, Warn
from vdenoise.media.destination import Destination
from vdenoise.media.pyav.versions import RAW_TAGS
from vdenoise.media.pyav.write.containers import Container, container_for
from vdenoise.media.pyav.write.extras import Extras, Mux
from vdenoise.media.pyav.write.late_tags import LateTags
from vdenoise.media.pyav.write.mxf import MxfTimeline
from vdenoise.media.pyav.write.video_track import VideoTrack
from vdenoise.settings import Encoding

_MOVIE_TIMESCALE = 90_000
"""The unit of an MP4's start times and durations. The default is a whole millisecond."""


class AvSink:
    """Encodes and muxes a video file with PyAV.

    The encoders are opened at once, so that options they refuse fail before any denoising.
    """

    def __init__(
        self,
        destination: Destination,
        info: VideoInfo,
        encoding: Encoding,
        warn: Warn,
    ) -> None:
        container = container_for(destination.suffix, destination.name)
        options = {**container.options, **_file_options(container, info)}
        self._destination = destination
        self._late_tags = late = LateTags(destination.path, container, info)
        self._extras: Extras | None = None
        self._output: OutputContainer = av.open(
            str(destination.path), "w", container.muxer, container_options=options, **RAW_TAGS
        )

        self._timeline = MxfTimeline(self._output) if container.muxer == "mxf" else None
        self._mux: Mux = self._timeline.mux if self._timeline else self._output.mux

        def add_video() -> Stream:
            self._video = VideoTrack(
                self._output, container, info, encoding, warn, late.is_possible, self._mux
            )
            return self._video.stream

        try:
            with destination.translating_errors(av.FFmpegError):
                if info.origin:
                    self._extras = Extras(info, container, late, warn)
                    self._extras.add_streams(self._output, add_video)
                else:
                    add_video()
                late.prepare(self._output, self._video.stream)
                self._output.start_encoding()
        except BaseException:
            self.close()
            raise

    def write(self, frame: Frame) -> None:
        with self._destination.translating_errors(av.FFmpegError):
            if self._extras and frame.time is not None:
                self._extras.copy_until(self._mux, frame.time)
            self._video.write(frame)

    @property
    def video_stream(self) -> VideoStream:
        return self._video.stream

    def write_packet(self, packet: "av.Packet[Any]") -> None:
        """Mux a packet instead of a frame. Its encoder must be set up just as this sink's is."""
        packet.stream = self._video.stream
        with self._destination.translating_errors(av.FFmpegError):
            if self._extras:
                self._extras.copy_until(self._mux, (packet.dts or 0) * packet.time_base)
            self._mux(packet)

    def finish(self) -> None:
        with self._destination.translating_errors(av.FFmpegError):
            self._video.finish()
            if self._extras:
                self._extras.copy_until(self._mux, None)
            if self._timeline:
                self._timeline.finish()
            self._output.close()
            self._late_tags.write()

    def close(self) -> None:
        with suppress(av.FFmpegError, OSError):  # only `finish` reports errors
            self._output.close()
        if self._extras:
            self._extras.close()


def _file_options(container: Container, info: VideoInfo) -> dict[str, str]:
    if not container.is_quicktime:
        return {}
    # x264 writes a limited range only beside other colour tags.
    flags = "+write_colr" if info.colour.full_range is False else "0"
    return {"movie_timescale": str(_MOVIE_TIMESCALE), "movflags": flags}
