"""The scale that scores are on: a format's peak, its luma, and decibels."""

import math

import numpy as np

from vdenoise.frame import Frame, PixelFormat, Plane

_LUMA_WEIGHTS = np.array([0.299, 0.587, 0.114], np.float32)  # ITU-R BT.601


def peak_of(pixel_format: PixelFormat) -> float:
    """The largest sample. Floats have none, and are scored as if white were 1."""
    return 1.0 if pixel_format.depth is None else 2.0**pixel_format.depth - 1


def luma_of(frame: Frame) -> Plane:
    if frame.format.family != "rgb":
        return frame.planes[0]
    red, green, blue = (w * plane for w, plane in zip(_LUMA_WEIGHTS, frame.planes, strict=False))
    return np.asarray(red + green + blue)


def decibels(mean_squared_error: float, peak: float) -> float:
    """The PSNR of an error, which is infinite for none."""
    return 10 * math.log10(peak**2 / mean_squared_error) if mean_squared_error else math.inf
