"""Choose the source or sink for one image or stack."""

from collections.abc import Callable
from pathlib import Path

from vdenoise.frame import Frame, PixelFormat
from vdenoise.media.base import Sink, Source, VideoInfo, Warn
from vdenoise.media.destination import Destination
from vdenoise.media.stills.base import IMAGE_FORMATS, TIFF_SUFFIXES, Stack


def open_still(path: Path, warn: Warn) -> Source:
    """Open a file whose suffix is among `SUFFIXES`."""
    suffix = path.suffix.lower()
    if suffix == ".dpx":
        from vdenoise.media.stills.dpx import DpxSource

        return DpxSource(path)
    if suffix == ".exr":
        from vdenoise.media.stills.exr import ExrSource

        return ExrSource(path)
    if suffix in TIFF_SUFFIXES:
        from vdenoise.media.stills.tiff_source import TiffSource

        return TiffSource(path, warn)
    from vdenoise.media.stills.image import ImageSource

    return ImageSource(path, warn)


def create_still(destination: Destination, info: VideoInfo, warn: Warn) -> Sink:
    """Create a file for grey or RGB frames of up to 16 bits, or of floats."""
    if destination.suffix == ".dpx":
        from vdenoise.media.stills.dpx import DpxSink

        return DpxSink(destination, info)
    if destination.suffix == ".exr":
        from vdenoise.media.stills.exr import ExrSink

        return ExrSink(destination, info)
    if (depth := info.format.depth) not in (8, 16, None) and IMAGE_FORMATS.get(
        destination.suffix
    ) in ("PNG", None):
        warn(f"samples of {depth} bits are scaled to 16 in {destination.name}")
    if destination.suffix not in TIFF_SUFFIXES:
        from vdenoise.media.stills.image import ImageSink

        return ImageSink(destination, info)
    from vdenoise.media.stills.tiff_sink import PagesSink, StackSink

    if isinstance(info.stills, Stack):
        return StackSink(destination, info, info.stills)
    return PagesSink(destination, info)


def for_video(info: VideoInfo, create: Callable[[VideoInfo], Sink], warn: Warn) -> Sink:
    """The sink that `create` makes, behind a conversion if the frames are no layout of an image."""
    if info.origin:
        from vdenoise.media.pyav.read.demux import name_extras

        if lost := name_extras(info.origin) + ["rotation"] * bool(info.display_matrix):
            warn(f"images cannot hold these, so they are left out: {', '.join(lost)}")
    if info.stills or (info.format.family != "yuv" and info.format.depth in (8, 16, None)):
        return create(info)
    from vdenoise.media.pyav.conversion import Conversion

    depth = 8 if info.format.depth == 8 else 16
    layout = PixelFormat("gray" if info.format.family == "gray" else "rgb", depth)
    conversion = Conversion.to_nearest(info, [(layout, info.alpha)])
    warn(f"images cannot hold {conversion.describe()}")
    return _Converting(create(conversion.info), conversion.to_frame)


class _Converting:
    def __init__(self, sink: Sink, convert: Callable[[Frame], Frame]) -> None:
        self._sink, self._convert = sink, convert

    def write(self, frame: Frame) -> None:
        self._sink.write(self._convert(frame))

    def finish(self) -> None:
        self._sink.finish()

    def close(self) -> None:
        self._sink.close()
