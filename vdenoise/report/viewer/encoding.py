"""Encode a picture for a browser so that its noise can be judged at 1:1."""

from typing import Literal

import cv2

from vdenoise.frame import Plane

_MOST_LOSSLESS = 640 * 360  # pixels; a noisy PNG is twice the JPEG's size, and five times as slow
# At quality 90, JPEG's own error is about as large as a noise of 2 to 4 levels.
_JPEG = (
    *(cv2.IMWRITE_JPEG_QUALITY, 100),
    *(cv2.IMWRITE_JPEG_SAMPLING_FACTOR, cv2.IMWRITE_JPEG_SAMPLING_FACTOR_444),
)


def encode_faithfully(picture: Plane) -> tuple[Literal["png", "jpeg"], bytes]:
    """8-bit grey or BGR as a PNG, or if large as a JPEG whose RMS error is under one level."""
    if picture.shape[0] * picture.shape[1] <= _MOST_LOSSLESS:
        return "png", cv2.imencode(".png", picture)[1].tobytes()
    return "jpeg", cv2.imencode(".jpeg", picture, _JPEG)[1].tobytes()
