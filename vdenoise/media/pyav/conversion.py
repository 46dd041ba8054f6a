"""Turn frames into the pixel format that an output can hold, losing as little as possible."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import Self

import av
from av.video.reformatter import ColorRange, Colorspace, Interpolation, VideoReformatter

from vdenoise.frame import Frame, Plane
from vdenoise.media.base import UNSPECIFIED, VideoInfo
from vdenoise.media.pyav.pixels import Layout, layout_of, planar_name, view_planes

SCALING = (
    Interpolation.BICUBIC
    | Interpolation.ACCURATE_RND
    | Interpolation.FULL_CHR_H_INT
    | Interpolation.FULL_CHR_H_INP
)
COLOR_RANGES = {None: ColorRange.UNSPECIFIED, False: ColorRange.MPEG, True: ColorRange.JPEG}
RGB_MATRIX = 0
_BT709_MATRIX, _BT601_MATRIX = 1, 6
_SCALER_MATRICES = {_BT709_MATRIX: Colorspace.ITU709, 7: Colorspace.SMPTE240M, 9: Colorspace.BT2020}
_HD_WIDTH, _SD_HEIGHT = 1280, 576
_FLOAT_DEPTH = 32


def assumed_matrix(width: int, height: int) -> int:
    """The matrix that players take for video without a tag, by mpv's rule."""
    return _BT709_MATRIX if width >= _HD_WIDTH or height > _SD_HEIGHT else _BT601_MATRIX


def scaler_matrix(matrix: int, width: int, height: int) -> Colorspace:
    """How to turn RGB into YUV that has this tag, or none."""
    matrix = assumed_matrix(width, height) if matrix == UNSPECIFIED else matrix
    return _SCALER_MATRICES.get(matrix, Colorspace.ITU601)


def distance(have: Layout, want: Layout) -> tuple[int, ...]:
    """What turning one layout into another costs, worst harm first, so that tuples compare."""
    (old, old_alpha), (new, new_alpha) = have, want
    deeper = (new.depth or _FLOAT_DEPTH) - (old.depth or _FLOAT_DEPTH)
    halvings = [
        after - before for before, after in zip(old.subsampling, new.subsampling, strict=True)
    ]
    return (
        new.family == "gray" != old.family,
        old_alpha and not new_alpha,
        max(-deeper, 0),
        0 if old.family == "gray" else sum(max(change, 0) for change in halvings),
        new.family != old.family,
        deeper,
        new_alpha != old_alpha,
        -sum(halvings),
    )


class Conversion:
    """From the frames of a stream to one of FFmpeg's pixel formats.

    Args:
        is_tagged: The output says which matrix it has. Otherwise players go by its size.
        is_limited: The output is always taken for limited range.

    Attributes:
        info: The stream after conversion.
    """

    def __init__(
        self, source: VideoInfo, pix_fmt: str, is_tagged: bool = True, is_limited: bool = False
    ) -> None:
        self._source, self._pix_fmt = source, pix_fmt
        self._source_name = planar_name((source.format, source.alpha))
        self._reformatter = VideoReformatter()
        pixel_format, alpha = layout_of(pix_fmt)
        colour, assumed = source.colour, assumed_matrix(source.width, source.height)
        self._matrix: Colorspace | None = None
        if pixel_format.family == "rgb":
            if source.format.family == "yuv" and colour.matrix == UNSPECIFIED:
                self._source = replace(source, colour=replace(colour, matrix=assumed))
            colour = replace(colour, matrix=RGB_MATRIX, full_range=True)
        elif source.format.family == "rgb":
            matrix = _BT601_MATRIX if is_tagged else assumed
            colour = replace(colour, matrix=matrix, full_range=False)
            self._matrix = scaler_matrix(matrix, source.width, source.height)
        elif source.format.family == "gray" != pixel_format.family:
            colour = replace(colour, full_range=True)
        if pix_fmt.startswith("yuvj"):
            colour = replace(colour, full_range=True)
        elif is_limited and colour.full_range:
            colour = replace(colour, full_range=False)
        self.info = replace(source, format=pixel_format, alpha=alpha, colour=colour)
        # Resampling the rows of a whole interlaced frame would mix its fields' chroma.
        downs = {source.format.subsampling[0], pixel_format.subsampling[0]}
        self._is_by_fields = (
            bool(source.field_order)
            and len(downs) > 1
            and source.height % (2 << max(downs)) == 0
            and pix_fmt.replace("yuvj", "yuv") == planar_name((pixel_format, alpha))
        )

    @classmethod
    def to_nearest(cls, source: VideoInfo, layouts: Iterable[Layout]) -> Self:
        """The conversion to whichever of these layouts is nearest, for an output without tags."""
        nearest = min(layouts, key=lambda layout: distance((source.format, source.alpha), layout))
        return cls(source, planar_name(nearest), is_tagged=False)

    @property
    def changes_layout(self) -> bool:
        return (self._source.format, self._source.alpha) != (self.info.format, self.info.alpha)

    @property
    def changes_range(self) -> bool:
        """Whether YUV goes from full range to limited."""
        was_full = self._source.format.family == "yuv" and self._source.colour.full_range
        return bool(was_full and not self.info.colour.full_range)

    def describe(self) -> str:
        """The end of a warning that begins "... cannot hold"."""
        before, size = self._source, f"{self._source.width}x{self._source.height}"
        alpha = ", without its alpha" if before.alpha and not self.info.alpha else ""
        return f"{self._source_name} at {size}: the picture is converted to {self._pix_fmt}{alpha}"

    def to_picture(self, frame: Frame) -> av.VideoFrame:
        """The converted frame, as an encoder takes it."""
        if not self._is_by_fields:
            return self._convert(frame.planes)
        picture = av.VideoFrame(self.info.width, self.info.height, self._pix_fmt)
        for parity in (0, 1):
            field = self._convert([plane[parity::2] for plane in frame.planes])
            wholes, halves = (view_planes(each, self.info.format) for each in (picture, field))
            for whole, half in zip(wholes, halves, strict=True):
                whole[parity::2] = half
        _tag(picture, self.info)
        return picture

    def _convert(self, planes: Sequence[Plane]) -> av.VideoFrame:
        source = self._source
        picture = av.VideoFrame(source.width, len(planes[0]), self._source_name)
        for target, plane in zip(view_planes(picture, source.format), planes, strict=True):
            target[...] = plane
        _tag(picture, source)
        if self._pix_fmt != self._source_name or self.changes_range:
            picture = self._reformatter.reformat(
                picture,
                format=self._pix_fmt,
                dst_colorspace=self._matrix,
                src_color_range=picture.color_range,
                dst_color_range=COLOR_RANGES[self.info.colour.full_range],
                interpolation=SCALING,
            )
            _tag(picture, self.info)
        return picture

    def to_frame(self, frame: Frame) -> Frame:
        """The converted frame, if the pixel format is planar."""
        planes = view_planes(self.to_picture(frame), self.info.format)
        return replace(frame, planes=planes, format=self.info.format)


def _tag(picture: av.VideoFrame, info: VideoInfo) -> None:
    picture.colorspace = info.colour.matrix
    picture.color_primaries = info.colour.primaries
    picture.color_trc = info.colour.transfer
    picture.color_range = COLOR_RANGES[info.colour.full_range]
