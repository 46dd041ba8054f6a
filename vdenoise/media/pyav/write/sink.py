"""Write a video file: the denoised track, and whatever else its input had."""

from contextlib import suppress
from typing import Any

import av
from av.stream import Stream
from av.video import VideoStream

from vdenoise.frame import Frame
from vdenoise.media.base import VideoInfo, Warn
from vdenoise.media.destination import Destination
from vdenoise.media.pyav.versions import RAW_TAGS
from vdenoise.media.pyav.write.containers import container_for
from vdenoise.media.pyav.write.extras import Extras
from vdenoise.media.pyav.write.late_tags import LateTags
from vdenoise.media.pyav.write.video_track import VideoTrack
from vdenoise.settings import Encoding

_MOVIE_TIMESCALE = 90_000
"""The unit of an MP4's start times and durations. The default is a whole millisecond."""


class AvSink:
    """Opens its encoders at once, so that options they refuse fail before any denoising."""

    def __init__(
        self, destination: Destination, info: VideoInfo, encoding: Encoding, warn: Warn
    ) -> None:
        container = container_for(destination.suffix, destination.name)
        options = dict(container.options)
        if container.is_quicktime:
            options["movie_timescale"] = str(_MOVIE_TIMESCALE)
            # x264 writes a limited range only beside other colour tags.
            options["movflags"] = "+write_colr" if info.colour.full_range is False else "0"
        self._destination = destination
        self._late_tags = late = LateTags(destination.path, container, info)
        self._extras: Extras | None = None
        self._output = av.open(
            str(destination.path), "w", container.muxer, container_options=options, **RAW_TAGS
        )

        def add_video() -> Stream:
            self._video = VideoTrack(
                self._output, container, info, encoding, warn, late.is_possible
            )
            return self._video.stream

        try:
            with destination.reporting(av.FFmpegError):
                if info.origin:
                    self._extras = Extras(info.origin, container, late, warn)
                    self._extras.add_streams(self._output, add_video)
                else:
                    add_video()
                late.prepare(self._output, self._video.stream)
                self._output.start_encoding()
        except BaseException:
            self.close()
            raise

    def write(self, frame: Frame) -> None:
        with self._destination.reporting(av.FFmpegError):
            if self._extras and frame.time is not None:
                self._extras.copy_until(self._output, frame.time)
            self._video.write(frame)

    @property
    def video_stream(self) -> VideoStream:
        return self._video.stream

    def write_packet(self, packet: "av.Packet[Any]") -> None:
        """In place of `write`: a packet from another encoder, set up just as this sink's is."""
        stream = self._video.stream
        packet.stream, packet.time_base = stream, stream.codec_context.time_base
        with self._destination.reporting(av.FFmpegError):
            if self._extras:
                self._extras.copy_until(self._output, (packet.dts or 0) * packet.time_base)
            self._output.mux(packet)

    def finish(self) -> None:
        with self._destination.reporting(av.FFmpegError):
            self._video.finish()
            if self._extras:
                self._extras.copy_until(self._output, None)
            self._output.close()
            self._late_tags.write()

    def close(self) -> None:
        with suppress(av.FFmpegError, OSError):  # unless finished, the file is discarded anyway
            self._output.close()
        if self._extras:
            self._extras.close()
