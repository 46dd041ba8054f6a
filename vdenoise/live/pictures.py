"""Convert a live run's pictures.

The standard picture is upright 8-bit 4:2:0, with BT.601's matrix in the limited range. OpenCV's BGR
becomes that, and callbacks, the preview and the virtual camera get it whatever the source gives.
"""

from dataclasses import replace
from fractions import Fraction

import cv2
import numpy as np
from av.video.reformatter import VideoReformatter

from vdenoise.frame import Frame, PixelFormat, Plane
from vdenoise.media.base import Colour, VideoInfo
from vdenoise.media.pyav.conversion import COLOR_RANGES, SCALING, Conversion, scaler_matrix
from vdenoise.media.pyav.pixels import planar_name, view_planes
from vdenoise.report.viewer.orientation import Orientation, orientation_of

TIME_BASE = Fraction(1, 1000)
FORMAT = PixelFormat("yuv", 8, (1, 1))
COLOUR = Colour(matrix=6, full_range=False)
"""What `cv2.cvtColor` produces."""

_LIMITED_SPAN = 219


def standard_info(size: tuple[int, int], rate: Fraction) -> VideoInfo:
    """Describe a stream of standard pictures."""
    return VideoInfo(*size, FORMAT, rate, TIME_BASE, colour=COLOUR, chroma_siting="left")


def standard(info: VideoInfo) -> VideoInfo:
    """Describe a stream once it is made standard."""
    turned = upright(info)
    return standard_info((turned.width, turned.height), info.rate)


def standard_sigma(frame: Frame, info: VideoInfo) -> dict[str, float]:
    """A frame's noise deviations in the standard picture's values. R, G and B stand for Y, U, V."""
    depth = info.format.depth
    scale = 2.0 ** (8 - depth) if depth else 255.0
    if info.colour.full_range or info.format.family != "yuv":
        scale *= _LIMITED_SPAN / 255
    found = [scale * frame.sigma[name] for name in info.format.plane_names]
    return dict(zip(FORMAT.plane_names, [*found, 0.0, 0.0], strict=False))


def subsampled(info: VideoInfo, depth: int) -> VideoInfo:
    """Describe a stream once it is 4:2:0 of this depth."""
    colour = info.colour if info.format.family == "yuv" else COLOUR
    return replace(info, format=replace(FORMAT, depth=depth), alpha=False, colour=colour)


def is_transposed(info: VideoInfo) -> bool:
    return bool(info.display_matrix) and orientation_of(info).transpose


def upright(info: VideoInfo) -> VideoInfo:
    """Describe a stream once its samples are turned as its display matrix says."""
    if is_transposed(info):
        aspect, (down, across) = info.sample_aspect, info.format.subsampling
        info = replace(
            info,
            width=info.height,
            height=info.width,
            format=info.format if down == across else replace(info.format, subsampling=(0, 0)),
            sample_aspect=1 / aspect if aspect else None,
            field_order=None,
        )
    return replace(info, display_matrix=None)


class Converter:
    """Gives one stream's frames another's size, format, matrix and range, for one thread.

    If only the source has a display matrix, it also turns them upright.
    """

    def __init__(self, source: VideoInfo, target: VideoInfo) -> None:
        is_turned = source.display_matrix and not target.display_matrix
        self._orientation = orientation_of(source) if is_turned else Orientation()
        if self._orientation.transpose:
            target = replace(target, width=target.height, height=target.width)
        self._source, self._target = source, target
        self._pack = Conversion(source, planar_name((source.format, source.alpha))).to_picture
        self._reformatter = None if _sampling(source) == _sampling(target) else VideoReformatter()

    def convert(self, frame: Frame) -> Frame:
        planes, source, target = frame.planes, self._source, self._target
        if self._reformatter:
            picture = self._reformatter.reformat(
                self._pack(frame),
                target.width,
                target.height,
                planar_name((target.format, target.alpha)),
                src_colorspace=_matrix(source),
                dst_colorspace=_matrix(target),
                src_color_range=COLOR_RANGES[bool(source.colour.full_range)],
                dst_color_range=COLOR_RANGES[bool(target.colour.full_range)],
                interpolation=SCALING,
                threads=1,
            )
            planes = view_planes(picture, target.format)
        planes = tuple(map(self._orientation.apply, planes))
        return replace(frame, planes=planes, format=target.format)


def _matrix(info: VideoInfo) -> int:
    """Without a tag it is BT.601's at any size, as OpenCV takes it."""
    return scaler_matrix(info.colour.matrix, 0, 0)


def _sampling(info: VideoInfo) -> tuple[object, ...]:
    layout = info.width, info.height, info.format, info.alpha
    return *layout, _matrix(info), bool(info.colour.full_range)


def to_planes(bgr: Plane) -> tuple[Plane, ...]:
    """Convert to Y, U and V. Chroma is taken from top left pixels, undoing OpenCV's upsampling."""
    height, width = bgr.shape[:2]
    if height % 2 or width % 2:
        bgr = cv2.copyMakeBorder(bgr, 0, height % 2, 0, width % 2, cv2.BORDER_REPLICATE)
    rows, columns = bgr.shape[:2]
    packed = cv2.cvtColor(bgr, cv2.COLOR_BGR2YUV_I420)
    return packed[:height, :width], *packed[rows:].reshape(2, rows // 2, columns // 2)


def to_i420(frame: Frame) -> Plane:
    """Pack the planes as I420. An odd size is padded by repeating the last row or column."""
    luma, *chroma = frame.planes
    if any(side % 2 for side in luma.shape):
        luma = np.pad(luma, [(0, side % 2) for side in luma.shape], "edge")
    return np.concatenate([plane.ravel() for plane in (luma, *chroma)]).reshape(-1, luma.shape[1])


def to_bgr(frame: Frame) -> Plane:
    height, width = frame.planes[0].shape
    return cv2.cvtColor(to_i420(frame), cv2.COLOR_YUV2BGR_I420)[:height, :width]
