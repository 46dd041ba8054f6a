"""Encode the denoised frames, at their own times and with their tags."""

from collections.abc import Callable, Iterator
from fractions import Fraction
from typing import Any, cast

import av
from av.codec.context import Flags
from av.container import OutputContainer
from av.filter import Graph
from av.video import VideoStream
from av.video.frame import PictureType

from vdenoise.frame import Frame
from vdenoise.media.base import VideoInfo, Warn
from vdenoise.media.pyav.conversion import COLOR_RANGES, Conversion
from vdenoise.media.pyav.editing import DNX, PRORES
from vdenoise.media.pyav.pixels import planar_name
from vdenoise.media.pyav.read.info import FIELD_ORDERS
from vdenoise.media.pyav.write.containers import Container
from vdenoise.media.pyav.write.encoders import (
    DELIVERY_FORMATS,
    FIXED_RATE_ENCODERS,
    X26X,
    EncoderChoice,
    choose_encoder,
    encoder_threads,
    is_delivery,
    open_if_particular,
)
from vdenoise.media.pyav.write.losses import name_losses
from vdenoise.media.pyav.write.mxf import mxf_rate
from vdenoise.media.pyav.write.options import encoder_options
from vdenoise.settings import Encoding

_LARGEST_ASPECT_TERM = 65535
_REORDER_DELAY = 2  # the frames that x265 holds back for B-frames
_UNNOTICED_SECONDS = Fraction(1, 500)  # a timestamp that is rounded by more gets a warning


class VideoTrack:
    """The output's denoised video. Its packets go to `divert` instead, if that is given."""

    def __init__(
        self,
        output: OutputContainer,
        container: Container,
        info: VideoInfo,
        encoding: Encoding,
        warn: Warn,
        has_late_tags: bool = False,
        divert: "Callable[[av.Packet[Any]], None] | None" = None,
    ) -> None:
        self._deliver, self._warn = divert or output.mux, warn
        choice = choose_encoder(info, container, encoding)
        name, pix_fmt, _ = choice
        is_avi = container.muxer == "avi"
        is_tagged = name != DNX and (not is_avi or name in (*X26X, "mjpeg"))
        self._conversion = Conversion(info, pix_fmt, is_tagged, is_limited=name == PRORES)
        options = encoder_options(choice, info, encoding)
        rate = mxf_rate(info.rate) if container.muxer == "mxf" else info.rate
        for change in _name_changes(info, self._conversion, choice, container, encoding):
            warn(change)
        for loss in name_losses(choice, container, self._conversion.info, has_late_tags):
            warn(loss)
        if is_avi:  # which cannot reorder frames
            options.setdefault("bf", "0")
        is_counted = "fixed-rate" in container.features or name in FIXED_RATE_ENCODERS
        self._time_base = 1 / rate if is_counted else info.time_base
        stream = output.add_stream(name, rate, options, time_base=self._time_base)
        self.stream = cast(VideoStream, stream)
        self._configure(choice, container, encoding)
        open_if_particular(self.stream.codec_context)
        self._tagger: Graph | None = None
        if info.field_order or info.sample_aspect not in (None, 1):
            self._tagger = _build_tagger(self._conversion.info, pix_fmt, self._time_base)
        self._durations: dict[int, int] = {}
        self._last_pts: int | None = None
        self._written = 0
        self._is_on_time = True

    def write(self, frame: Frame, is_key: bool = False) -> None:
        """Encode a frame. Unless `is_key`, the encoder chooses its type."""
        picture = self._conversion.to_picture(frame)
        picture.pts = pts = self._pts_for(frame.time)
        picture.time_base = self._time_base
        self._durations[pts] = max(round((frame.duration or 0) / self._time_base), 1)
        self._written += 1
        if self._tagger:
            self._tagger.vpush(picture)
            picture = self._tagger.vpull()
        if is_key:
            picture.pict_type = PictureType.I
        self._mux(self.stream.encode(picture))

    def finish(self) -> None:
        packets = self.stream.encode(None)
        if self._written <= _REORDER_DELAY:  # x265 leaves the decoding times of so few unset
            for packet in packets:
                packet.dts = packet.pts
        self._mux(packets)

    def _configure(self, choice: EncoderChoice, container: Container, encoding: Encoding) -> None:
        name, pix_fmt, _ = choice
        info, encoder = self._conversion.info, self.stream.codec_context
        encoder.width, encoder.height, encoder.pix_fmt = info.width, info.height, pix_fmt
        encoder.thread_type, encoder.thread_count = "AUTO", encoder_threads(name, encoding)
        encoder.colorspace = info.colour.matrix
        encoder.color_primaries = info.colour.primaries
        encoder.color_trc = info.colour.transfer
        encoder.color_range = COLOR_RANGES[info.colour.full_range]
        if info.sample_aspect:
            encoder.sample_aspect_ratio = info.sample_aspect
        codes = [code for code, order in FIELD_ORDERS.items() if order == info.field_order]
        encoder.field_order = codes[0] if codes else 1  # progressive
        if choice.codes_fields(info):
            encoder.flags |= Flags.interlaced_dct
        if name == "libx265" and container.is_quicktime:
            encoder.codec_tag = "hvc1"  # Apple's players refuse the default
        self.stream.set_display_matrix(info.display_matrix)

    def _pts_for(self, time: Fraction | None) -> int:
        earliest = None if self._last_pts is None else self._last_pts + 1
        pts = (earliest or 0) if time is None else round(time / self._time_base)
        self._last_pts = pts = pts if earliest is None else max(pts, earliest)
        moved = time is not None and abs(pts * self._time_base - time) > _UNNOTICED_SECONDS
        if moved and self._is_on_time:
            self._is_on_time = False
            self._warn("the output has a fixed frame rate, so the frames' times are rounded to it")
        return pts

    def _mux(self, packets: "list[av.Packet[Any]]") -> None:
        for packet in packets:
            if packet.pts in self._durations:  # or an MP4 would hide its last frame
                packet.duration = self._durations.pop(packet.pts)
            self._deliver(packet)


def _name_changes(
    info: VideoInfo,
    conversion: Conversion,
    choice: EncoderChoice,
    container: Container,
    encoding: Encoding,
) -> Iterator[str]:
    """Warnings of what is done to the picture unasked."""
    if conversion.changes_range:
        yield f"{choice.title} cannot hold full range: the picture is converted to limited range"
    if encoding.pix_fmt:
        return
    is_delivered = is_delivery(container, encoding) and choice[:2] in DELIVERY_FORMATS
    if is_delivered and conversion.changes_layout:
        yield _explain_delivery(info, choice.pix_fmt)
    elif conversion.changes_layout:
        yield f"{choice.title} in {container.muxer} cannot hold {conversion.describe()}"
    if is_delivery(container, encoding) and not is_delivered:
        yield _explain_rare_format(info, choice.name, choice.pix_fmt)


def _explain_delivery(info: VideoInfo, pix_fmt: str) -> str:
    loses_chroma = info.format.family != "gray" and 0 in info.format.subsampling
    losses = ", with its chroma reduced" * loses_chroma + ", without its alpha" * info.alpha
    return (
        f"so that the MP4 plays everywhere, the picture is converted to {pix_fmt}{losses}; "
        f"write .mkv to keep {planar_name((info.format, info.alpha))}"
    )


def _explain_rare_format(info: VideoInfo, name: str, pix_fmt: str) -> str:
    depth = info.format.depth
    picture = f"{info.width}x{info.height}{' interlaced' * bool(info.field_order)}"
    if depth is None or depth > 10:
        picture = f"{depth} bits" if depth else "floats"
    codec = av.Codec(name, "w").canonical_name
    return (
        f"neither H.264 High nor HEVC Main 10 can hold {picture}, "
        f"so the output is {codec} in {pix_fmt}, which few players take"
    )


def _build_tagger(info: VideoInfo, pix_fmt: str, time_base: Fraction) -> Graph:
    """Filters that flag a frame's fields and pixel aspect, for which PyAV has no attributes."""
    graph = Graph()
    graph.threads = 1
    fields = {"t": "tff", "b": "bff", "p": "prog"}[(info.field_order or "p")[0]]
    graph.link_nodes(
        graph.add(
            "buffer",
            video_size=f"{info.width}x{info.height}",
            pix_fmt=pix_fmt,
            time_base=str(time_base),
            colorspace=str(info.colour.matrix),
            range=str(int(COLOR_RANGES[info.colour.full_range])),
        ),
        graph.add("setfield", fields),
        graph.add("setsar", sar=str(info.sample_aspect or 0), max=str(_LARGEST_ASPECT_TERM)),
        graph.add("buffersink"),
    ).configure()
    return graph
