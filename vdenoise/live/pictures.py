"""Convert between OpenCV's BGR and 4:2:0, on which the engine and encoders are twice as fast."""

from dataclasses import replace

import cv2
import numpy as np

from vdenoise.frame import Frame, PixelFormat, Plane
from vdenoise.media.base import Colour

FORMAT = PixelFormat("yuv", 8, (1, 1))
COLOUR = Colour(matrix=6, full_range=False)
"""What `cv2.cvtColor` produces: BT.601's matrix, in the limited range."""

# From BT.601's U and V, about their middle: what BT.709 adds to Y, and its own U and V.
_TO_BT709 = np.array([[-0.11555, -0.20794], [1.01864, 0.11462], [0.07505, 1.02533]], np.float32)


def to_bt709(frame: Frame) -> Frame:
    """Convert a frame from BT.601's matrix to BT.709's."""
    luma, *chroma = frame.planes
    u, v = (plane - np.float32(128) for plane in chroma)
    lift, *mixed = (np.rint(a * u + b * v).astype(np.int16) for a, b in _TO_BT709)
    lift = lift.repeat(2, 0).repeat(2, 1)[: luma.shape[0], : luma.shape[1]]
    planes = (luma + lift, *(plane + 128 for plane in mixed))
    return replace(frame, planes=tuple(p.clip(0, 255).astype(np.uint8) for p in planes))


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


def scaled(bgr: Plane, size: tuple[int, int]) -> Plane:
    """Scale to a width and height. Linear interpolation would alias below half the size."""
    height, width = bgr.shape[:2]
    if (width, height) == size:
        return bgr
    is_much_smaller = width > 2 * size[0] or height > 2 * size[1]
    method = cv2.INTER_AREA if is_much_smaller else cv2.INTER_LINEAR
    return cv2.resize(bgr, size, interpolation=method)
