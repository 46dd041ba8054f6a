"""Encode some frames in memory, to see what a CRF costs in bytes and in quality."""

import io
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, cast

import av
import numpy as np
from av.video.codeccontext import VideoCodecContext

from vdenoise.frame import Frame
from vdenoise.media.base import VideoInfo
from vdenoise.media.pyav.conversion import Conversion
from vdenoise.media.pyav.pixels import layout_of, planar_name, view_planes
from vdenoise.media.pyav.write.containers import Container
from vdenoise.media.pyav.write.video_track import VideoTrack
from vdenoise.settings import Encoding


@dataclass(frozen=True)
class TrialResult:
    """What some frames came to.

    Attributes:
        sizes: The bytes of each packet. The first is a key frame.
        luma_error, error: Mean squared errors for a peak of 1: in luma, and in all planes.
    """

    sizes: list[int]
    luma_error: float
    error: float


def encode_trial(
    frames: Sequence[Frame], info: VideoInfo, container: Container, encoding: Encoding
) -> TrialResult:
    """On one thread, so that every machine finds the same."""
    packets: list[av.Packet[Any]] = []
    with av.open(io.BytesIO(), "w", container.muxer) as output:
        alone = replace(encoding, threads=1)
        track = VideoTrack(output, container, info, alone, _ignore, divert=packets.append)
        encoder = track.stream.codec_context
        for frame in frames:
            track.write(frame)
        track.finish()
        decoder = cast(VideoCodecContext, av.CodecContext.create(encoder.codec.canonical_name, "r"))
        decoder.extradata, decoder.thread_count = encoder.extradata, 1
        conversion = Conversion(info, planar_name(layout_of(str(encoder.pix_fmt))))
    pictures = (picture for packet in [*packets, None] for picture in decoder.decode(packet))
    layout = conversion.info.format
    squares, samples = np.zeros((2, len(layout.plane_names)))
    for frame, picture in zip(frames, pictures, strict=True):
        given, coded = conversion.to_frame(frame).planes, view_planes(picture, layout)
        for index in range(len(squares)):
            difference = np.subtract(given[index], coded[index], dtype=np.float32)
            squares[index] += np.square(difference, out=difference).sum()
            samples[index] += difference.size
    squares /= ((1 << (layout.depth or 0)) - 1) ** 2
    sizes = [packet.size for packet in packets]
    return TrialResult(sizes, squares[0] / samples[0], squares.sum() / samples.sum())


def _ignore(warning: str) -> None:
    pass
