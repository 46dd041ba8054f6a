"""Carry everything but the denoised picture from the input file to the output."""

import errno
import io
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from fractions import Fraction
from functools import partial
from itertools import starmap
from typing import Any, cast

import av
from av.audio import AudioStream
from av.container import InputContainer, OutputContainer
from av.stream import AttachmentStream, Stream
from av.subtitles.stream import SubtitleStream
from av.video import VideoStream

from vdenoise.media.base import Span, VideoInfo, Warn
from vdenoise.media.pyav.clock import Clock, TimestampRepair
from vdenoise.media.pyav.read.demux import (
    codec_name,
    demux_around,
    describe,
    is_cover,
    is_timecode,
    main_video,
    open_container,
    other_tracks,
)
from vdenoise.media.pyav.versions import RAW_TAGS, fraction
from vdenoise.media.pyav.write import tags
from vdenoise.media.pyav.write.channels import encodings_for
from vdenoise.media.pyav.write.containers import Container
from vdenoise.media.pyav.write.cutting import CutTrack
from vdenoise.media.pyav.write.late_tags import LateTags
from vdenoise.media.pyav.write.tracks import ConvertedAudio, ConvertedSubtitles, CopiedTrack, Track

Mux = Callable[["av.Packet[Any]"], None]
_MakeTrack = Callable[[OutputContainer], Track]


class Extras:
    """The input's other tracks, chapters and tags, cut to the video's span if it has one.

    It reads the file a second time, in step with the frames being written. So no packet waits in
    memory while the denoiser looks ahead, and the tracks stay interleaved as they were.
    """

    def __init__(self, info: VideoInfo, container: Container, late: LateTags, warn: Warn) -> None:
        path = info.origin
        assert path
        self._path, self._span, self._container, self._warn = path, info.span, container, warn
        self._late_tags = late
        self._input = open_container(path)
        try:
            self._video = main_video(self._input, path)
        except BaseException:
            self.close()
            raise
        self._tracks: dict[int, Track] = {}
        self._damaged: set[int] = set()
        self._packets = _mended_packets(self._input, self._video, info.span, self._tracks)
        self._time_base = fraction(self._video.time_base) or Fraction(1)
        self._clock = Clock(self._time_base)
        self._position: Fraction | None = None
        tags.tidy_mxf_tags(self._input, self._video)
        if info.span:
            skipped = info.span.start_time - (self._video.start_time or 0) * self._time_base
            tags.advance_timecodes(self._input, round(skipped * info.rate), info.rate)

    def add_streams(self, output: OutputContainer, add_video: Callable[[], Stream]) -> None:
        """Add every track in the input's order, calling `add_video` at the denoised one's turn."""
        others = other_tracks(self._input, self._video)
        left_out = []
        sources = [self._video, *others]
        if self._container.muxer != "mxf":  # whose first track must be the video
            sources.sort(key=lambda stream: stream.index)
        for source in sources:
            if source is self._video:
                left_out += self._tag_video(add_video(), others)
            elif not self._add(output, source):
                left_out.append(describe(source))
            elif source.index in self._tracks and not is_cover(source):
                left_out += self._finish_tags(source, self._tracks[source.index].stream)
        left_out += self._late_tags.keep_trailers()
        left_out += tags.copy_chapters(self._input, output, self._container, self._span)
        left_out += tags.copy_file_tags(self._input, output, self._container, self._late_tags)
        if self._container.muxer == "mxf":  # which begins at the first frame, whenever that is
            tags.lift_reel_name(output)
        elif not self._span:
            self._start_at_zero(output)
        if left_out:
            muxer = self._container.muxer
            self._warn(
                f"these cannot be copied to {muxer}, and are left out: {', '.join(left_out)}"
            )

    def copy_until(self, mux: Mux, time: Fraction | None) -> None:
        """Write what precedes the video at `time` in the input, or for None all that is left."""
        if self._span and time is not None:
            time += self._span.start_time
        while self._tracks and (time is None or self._position is None or self._position <= time):
            packet = next(self._packets, None)
            if packet is None:
                return
            if packet.stream_index == self._video.index:
                ticks = self._clock.place(packet.dts, packet.duration or 0)
                self._position = None if packet.dts is None else ticks * self._time_base
            elif track := self._tracks.get(packet.stream_index):
                self._carry(mux, track, packet)

    def close(self) -> None:
        self._input.close()

    def _tag_video(self, video: Stream, others: list[Stream]) -> list[str]:
        """Returns the names of what is left out."""
        tags.copy_track_tags(self._video, video)
        for timecode in filter(is_timecode, others):  # FFmpeg makes that track from these tags
            if reel := timecode.metadata.get("reel_name"):
                video.metadata.setdefault("reel_name", reel)
        return self._finish_tags(self._video, video)

    def _finish_tags(self, source: Stream, target: Stream) -> list[str]:
        """Keep the track's boxes, and name those and the tags that are left out."""
        lost = tags.name_lost_track_tags(target, self._container)
        names = [f"tags of track {source.index} ({' '.join(lost)})"] * bool(lost)
        return names + self._late_tags.keep_boxes(source, target)

    def _start_at_zero(self, output: OutputContainer) -> None:
        """An MP4 would hide frames before time 0, which a broadcast's clock gives as it wraps."""
        if (self._video.start_time or 0) < 0 and (start := self._input.start_time or 0) < 0:
            output.container_options["output_ts_offset"] = f"{-start}us"
            self._warn(f"all tracks are moved {-start / av.time_base:.3f} s later, to start at 0")

    def _carry(self, mux: Mux, track: Track, packet: "av.Packet[Any]") -> None:
        source = self._input.streams[packet.stream_index]
        try:
            for each in track.convert(packet):
                mux(each)
        except av.FFmpegError as error:
            if isinstance(error, OSError) and error.errno != errno.EPERM:  # FFmpeg's plain -1
                raise  # the disk's fault, not the packet's
            if source.index not in self._damaged:
                self._damaged.add(source.index)
                self._warn(f"{describe(source)} has damaged packets, which are left out")

    def _add(self, output: OutputContainer, source: Stream) -> bool:
        """Add a track in the best form that the container holds, if there is one."""
        features = self._container.features
        if self._late_tags.keep_data_track(source):
            return True
        if is_timecode(source):  # the video's tag, from which the muxer makes the track again
            has_place = self._container.muxer in ("mp4", "mov", "mxf", "matroska", "webm")
            return has_place and "timecode" in self._video.metadata
        if source.type == "attachment" or (is_cover(source) and "attachments" in features):
            if "attachments" in features:
                self._attach(output, source)
            return "attachments" in features
        for encoder, make_track in self._ways_to_carry(source):
            if self._is_accepted(make_track):
                self._tracks[source.index] = track = make_track(output)
                if self._span and not is_cover(source):
                    # A conversion drops the preroll, and an edit list hides a copy's.
                    hides = bool(encoder) or self._container.is_quicktime
                    self._tracks[source.index] = CutTrack(track, source, self._span, hides)
                tags.copy_track_tags(source, track.stream)
                if encoder:
                    muxer = self._container.muxer
                    self._warn(f"{describe(source)} is converted to {encoder} to fit in {muxer}")
                return True
        return False

    def _ways_to_carry(self, source: Stream) -> Iterator[tuple[str | None, _MakeTrack]]:
        """A copy, then a conversion with its encoder's name, as far as the container allows."""
        container, name = self._container, codec_name(source)
        if source.codec_context is None:
            return
        may_copy = {
            "audio": container.copied_audio is None or name in container.copied_audio,
            "subtitle": name in container.copied_subtitles,
            "video": ("cover" if is_cover(source) else "videos") in container.features,
        }
        if isinstance(source, AudioStream) and container.sample_rate:
            may_copy["audio"] &= source.codec_context.rate == container.sample_rate
        if may_copy.get(source.type):
            yield None, lambda output: CopiedTrack(output, source, container.is_quicktime)
        if isinstance(source, AudioStream) and source.codec_context.format is not None:
            for audio in encodings_for(source.codec_context.layout, container):
                audio = audio._replace(rate=container.sample_rate)
                convert = partial(ConvertedAudio, source=source, encoding=audio, span=self._span)
                yield f"{audio.encoder}{f' at {audio.rate} Hz' * bool(audio.rate)}", convert
        text = container.subtitle_encoder
        if isinstance(source, SubtitleStream) and text and source.codec_context.codec.text_sub:
            yield text, lambda output: ConvertedSubtitles(output, source, text)

    def _is_accepted(self, make_track: _MakeTrack) -> bool:
        """Try a track in a file of its own, since one cannot be taken out of the real output."""
        muxer, options = self._container.muxer, dict(self._container.options)
        if muxer == "mxf":  # which takes no sound alone, and any PCM beside a video
            return True
        trial = av.open(io.BytesIO(), "w", muxer, container_options=options, **RAW_TAGS)
        try:
            make_track(trial)
            trial.start_encoding()
        except (av.FFmpegError, ValueError):
            return False
        finally:
            with suppress(av.FFmpegError):
                trial.close()
        return True

    def _attach(self, output: OutputContainer, source: Stream) -> None:
        if is_cover(source):
            kind = "jpeg" if codec_name(source) == "mjpeg" else codec_name(source)
            name, mimetype = f"cover.{kind.replace('jpeg', 'jpg')}", f"image/{kind}"
            with open_container(self._path) as again:
                data = bytes(next(again.demux(again.streams[source.index])))
        else:
            name, mimetype = f"attachment{source.index}", "application/octet-stream"
            data = cast(AttachmentStream, source).data
        output.add_attachment(name, mimetype, data).metadata.update(source.metadata)


def _mended_packets(
    container: InputContainer, video: VideoStream, span: Span | None, ended: Iterable[int]
) -> "Iterator[av.Packet[Any]]":
    """The packets at mended times, then an empty one for each `ended` track."""
    steady = [*container.streams.audio, *container.streams.video]
    outliers: dict[int, TimestampRepair[av.Packet[Any]]] = {
        each.index: TimestampRepair(fraction(each.time_base) or Fraction(1))
        for each in steady
        if not is_cover(each)
    }
    with suppress(av.FFmpegError):  # the source meets the same damage, and reports it
        for packet in demux_around(container, video, span):
            if track := outliers.get(packet.stream_index):
                yield from starmap(_move, track.push(packet, packet.dts))
            else:
                yield packet
    for track in outliers.values():
        yield from starmap(_move, track.flush())
    for index in ended:
        end: av.Packet[Any] = av.Packet()
        end.stream = container.streams[index]
        yield end


def _move(packet: "av.Packet[Any]", dts: int | None) -> "av.Packet[Any]":
    if dts != packet.dts:
        packet.pts = packet.dts = dts
    return packet
