"""Decode a file's first video track, in its own planes and depth."""

from collections.abc import Generator, Iterator
from contextlib import suppress
from fractions import Fraction
from itertools import chain, dropwhile, islice
from math import floor
from pathlib import Path
from typing import Any, cast

import av
from av.codec.context import Flags as CodecFlags
from av.video.codeccontext import VideoCodecContext
from av.video.reformatter import VideoReformatter

from vdenoise.errors import InputError, reason
from vdenoise.frame import Frame
from vdenoise.media.base import UNSPECIFIED, Index, SeekError, Source, Warn, check_size
from vdenoise.media.pyav.clock import Clock, TimestampRepair
from vdenoise.media.pyav.conversion import COLOR_RANGES, SCALING, assumed_matrix, scaler_matrix
from vdenoise.media.pyav.pixels import planar_name, view_planes
from vdenoise.media.pyav.read.damage import Damage
from vdenoise.media.pyav.read.demux import (
    check_declared_size,
    codec_name,
    demux,
    main_video,
    open_container,
)
from vdenoise.media.pyav.read.index import list_frames
from vdenoise.media.pyav.read.info import declared_colour, describe_video
from vdenoise.media.pyav.versions import GENERATE_PTS

_ALPHA_DECODERS = {"vp8": "libvpx", "vp9": "libvpx-vp9"}
"""FFmpeg's own decoders ignore the alpha that WebM stores beside the picture."""

_PROBED_FRAMES = 2

SEEK_BACKOFFS = (0, 1, 4, 16, 64)
"""Seconds before a frame to seek to, in turn. Open GOPs and rough indexes need more than none."""


class AvSource(Source):
    """Every frame that decodes. The planes are views of the decoder's memory.

    Only a first reading that begins without a seek warns of damage, since it takes all the
    packets to tell what is lost. Any other only counts its `flaws`.

    Attributes:
        needed_from: A timestamp, before which frames that no other refers to are left out.
    """

    def __init__(self, path: Path, warn: Warn, needed_from: int | None = None) -> None:
        self._path, self._warn, self.needed_from = path, warn, needed_from
        self._index: Index | None = None
        # Not frame threads: they report a bad packet late, and PyAV then drops good frames.
        self._thread_type = "SLICE"
        check_declared_size(path)
        self._container = open_container(path)
        try:
            self._open_decoder()
            colour = declared_colour(self._stream)
            self._probe()
            self.info = describe_video(self._stream, colour, self._probed, path, warn)
        except BaseException:
            self._container.close()
            raise
        self._first_stamps = [picture.best_effort_timestamp for picture in self._probed]
        self.is_seekable = self._first_stamps[0] is not None  # a bare stream has no timestamps
        self._is_unread = True
        self._planar_name = planar_name((self.info.format, self.info.alpha))
        self._reformatter = VideoReformatter()

    @property
    def flaws(self) -> int:
        return self._damage.signs + self._other_flaws - self._flaws_of_seeking

    def frames(self, start: int = 0) -> Iterator[Frame]:
        if start and (time := self._look_up(start)) is not None:
            with suppress(SeekError):
                return self.seek(start, time)
        self._rewind()
        return islice(self._read_on(), start, None)

    def seek(self, start: int, time: Fraction, exact: bool = True) -> Iterator[Frame]:
        for backoff in SEEK_BACKOFFS if self.is_seekable else ():
            if not self._seek_key_frame(time - backoff):
                continue
            frames = self._read_on()
            if not exact:
                return frames
            first = next(dropwhile(lambda frame: (frame.time or 0) < time, frames), None)
            if first and first.time == time:
                self._flaws_of_seeking = self.flaws if start else 0
                return chain([first], frames)
        raise SeekError(f"{self._path} cannot be entered at {float(time):.3f} s")

    def skim(self, start: int) -> Iterator[Frame]:
        if (time := self._look_up(start)) is None:
            raise SeekError(f"{self._path} has no index")
        self._thread_type, self._is_unread = "AUTO", False  # for which it must be opened again
        try:
            return self.seek(start, time, exact=False)
        finally:
            self._thread_type = "SLICE"

    def read_index(self) -> Index:
        self._index = self._index or list_frames(self._path)
        return self._index

    def close(self) -> None:
        self._container.close()

    def _open_decoder(self) -> None:
        # PyAV has FFmpeg invent missing timestamps, which are wrong for B-frames in an AVI.
        self._container.flags &= ~GENERATE_PTS
        self._stream = main_video(self._container, self._path)
        self._damage = Damage(self._path, self._container, self._stream)
        self._other_flaws = self._flaws_of_seeking = 0
        self._is_from_start = True
        self._decoder = self._choose_decoder()

    def _probe(self) -> None:
        self._pictures = self._decode(self._packets())
        self._probed = list(islice(self._pictures, _PROBED_FRAMES))
        if not self._probed:
            raise InputError(f"{self._path} holds no video frame that can be decoded")

    def _rewind(self) -> None:
        """Open the file again, since no seek finds the very start of every format."""
        if not self._is_unread:
            self._pictures.close()
            self._container.close()
            self._container, self._warn = open_container(self._path), _ignore
            self._open_decoder()
            self._probe()
        self._is_unread = False

    def _look_up(self, number: int) -> Fraction | None:
        """A frame's time, if the index has it and is right about the first frames."""
        times = self.read_index().times if self.is_seekable else []
        opening = [time / self.info.time_base for time in times[:_PROBED_FRAMES]]
        return times[number] if number < len(times) and opening == self._first_stamps else None

    def _seek_key_frame(self, time: Fraction) -> bool:
        """Go to a key frame, and say whether that worked. FFmpeg may land later than `time`."""
        self._rewind()  # so that the decoder knows what only the stream's start declares
        self._warn, stamp = _ignore, floor(time / self.info.time_base)
        if stamp <= (self._first_stamps[0] or 0):
            return True
        self._is_from_start = False
        try:
            self._container.seek(stamp, stream=self._stream)
        except av.FFmpegError:
            return False
        self._decoder.flush_buffers()
        # MPEG-TS lands on any packet, and some decoders would make up its missing references.
        packets = dropwhile(lambda each: each is not None and not each.is_keyframe, self._packets())
        self._pictures = self._decode(packets)
        self._probed = list(islice(self._pictures, 1))
        return bool(self._probed) and self._probed[0].best_effort_timestamp is not None

    def _read_on(self) -> Iterator[Frame]:
        info = self.info
        clock, nominal_ticks = Clock(info.time_base), 1 / (info.rate * info.time_base)
        first_shape = _shape(self._probed[0])
        shapes = {first_shape}
        stamped = ((picture, picture.best_effort_timestamp) for picture in self._all_pictures())
        mended = TimestampRepair[av.VideoFrame](info.time_base).apply_to_all(stamped)
        for index, (picture, stamp) in enumerate(mended):
            if (shape := _shape(picture)) not in shapes:
                shapes.add(shape)
                self._other_flaws += 1
                self._warn(f"at frame {index} the picture turns {shape}: scaled to {first_shape}")
            # A packet's duration may be a field's, or one tick where the container has none.
            ticks = nominal_ticks if picture.duration <= 1 or info.field_order else picture.duration
            time = clock.place(stamp, ticks)
            self._damage.see_frame(time * info.time_base, picture.is_corrupt)
            planes = view_planes(self._make_planar(picture), info.format)
            yield Frame(planes, info.format, time * info.time_base, ticks * info.time_base)
        if self._is_from_start and (damage := self._damage.describe(info.rate)):
            self._other_flaws += 1
            self._warn(f"{self._path} {damage}")

    def _choose_decoder(self) -> VideoCodecContext:
        stream = self._stream
        if stream.codec_context is None:
            raise InputError(f"{self._path} has video in a format for which there is no decoder")
        check_size(str(self._path), stream.codec_context.width, stream.codec_context.height)
        has_alpha = any(key.lower() == "alpha_mode" for key in stream.metadata)
        if has_alpha and (name := _ALPHA_DECODERS.get(codec_name(stream))):
            return cast(VideoCodecContext, av.CodecContext.create(name, "r"))
        stream.codec_context.thread_type = self._thread_type
        if codec_name(stream) == "hevc":  # or one lost frame costs all that refer to it
            stream.codec_context.flags |= CodecFlags.output_corrupt
        return stream.codec_context

    def _packets(self) -> "Iterator[av.Packet[Any] | None]":
        """The video's packets, then None to drain the decoder."""
        try:
            for packet in demux(self._container, self._damage.see_gap):
                self._damage.see(packet)
                if packet.stream_index == self._stream.index:
                    yield packet
        except av.FFmpegError as error:
            self._damage.unreadable = reason(error)
        yield None

    def _decode(self, packets: "Iterator[av.Packet[Any] | None]") -> Generator[av.VideoFrame]:
        for packet in packets:
            if self.needed_from is not None and packet and packet.pts is not None:
                self._decoder.skip_frame = "NONREF" if packet.pts < self.needed_from else "DEFAULT"
            try:
                pictures = self._decoder.decode(packet)
            except av.FFmpegError:
                self._damage.see_refusal()
                continue
            for picture in pictures:
                check_size(str(self._path), picture.width, picture.height)
                yield picture

    def _all_pictures(self) -> Iterator[av.VideoFrame]:
        while self._probed:
            yield self._probed.pop(0)
        yield from self._pictures

    def _make_planar(self, picture: av.VideoFrame) -> av.VideoFrame:
        info = self.info
        name = picture.format.name.replace("yuvj", "yuv")
        if (name, picture.width, picture.height) == (self._planar_name, info.width, info.height):
            return picture
        leaves_rgb = picture.format.is_rgb and info.format.family != "rgb"
        matrix = scaler_matrix(info.colour.matrix, info.width, info.height) if leaves_rgb else None
        if info.format.family == "rgb" and picture.colorspace == UNSPECIFIED:
            picture.colorspace = assumed_matrix(picture.width, picture.height)
        try:
            if picture.format.is_rgb and 1 < picture.format.components[0].bits < 8:
                picture = picture.reformat(format="rgb24")  # or FFmpeg would go by way of YUV
            return self._reformatter.reformat(
                picture,
                info.width,
                info.height,
                self._planar_name,
                dst_colorspace=matrix,
                src_color_range=picture.color_range,
                dst_color_range=COLOR_RANGES[info.colour.full_range],
                interpolation=SCALING,
            )
        except av.FFmpegError as error:
            raise InputError(f"{self._path} has pixels in {name}, which cannot be read") from error


def _ignore(warning: str) -> None:
    pass


def _shape(picture: av.VideoFrame) -> str:
    return f"{picture.width}x{picture.height} {picture.format.name}"
