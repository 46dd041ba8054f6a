"""Tiny copies of frames: enough to tell which frame is which, with most noise averaged away."""

import math

import cv2
import numpy as np
from numpy.typing import NDArray

from vdenoise.frame import Frame
from vdenoise.report.scale import peak_of

Thumbnails = NDArray[np.float32]
"""One flattened thumbnail or a stack of them, on a scale of 255."""

_SAMPLES = 2304  # 64 x 36
_LEAST_CONTRAST = 2.0  # a flatter picture is not stretched, since its detail is rounding
# A cut loses this much of the correlation between frames, and this many times the previous loss.
_CUT_LOSS, _CUT_JUMP = 0.25, 3.0


def thumbnail(frame: Frame) -> Thumbnails:
    """Block means of luma, or of green."""
    plane = frame.planes[frame.format.family == "rgb"]
    block = max(1, min(round(math.sqrt(plane.size / _SAMPLES)), *plane.shape))
    rows, columns = (side // block for side in plane.shape)
    whole = plane[: rows * block, : columns * block]
    small = cv2.resize(whole, (columns, rows), interpolation=cv2.INTER_AREA)
    return np.asarray(small.ravel() * (255 / peak_of(frame.format)), np.float32)


def patterns(thumbnails: Thumbnails) -> NDArray[np.float64]:
    """Normalise brightness and contrast, so that the dot product of two is their correlation."""
    centred = thumbnails - thumbnails.mean(-1, keepdims=True, dtype=np.float64)
    contrast = np.maximum(centred.std(-1, keepdims=True), _LEAST_CONTRAST)
    return np.asarray(centred / (contrast * math.sqrt(thumbnails.shape[-1])))


class ThumbnailCutDetector:
    """Finds scene cuts where no denoiser has, as sudden changes of pattern."""

    def __init__(self) -> None:
        self._last: NDArray[np.float64] | None = None
        self._last_loss = 0.0

    def begins_scene(self, small: Thumbnails) -> bool:
        pattern = patterns(small)
        loss = 0.0 if self._last is None else float(np.square(pattern - self._last).sum() / 2)
        is_cut = loss > max(_CUT_LOSS, _CUT_JUMP * self._last_loss)
        self._last, self._last_loss = pattern, loss
        return is_cut
