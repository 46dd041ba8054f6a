"""Turn a still into two pictures that a browser shows."""

import math
from base64 import b64encode

import cv2
import numpy as np

from vdenoise.frame import Frame, Plane
from vdenoise.media.base import VideoInfo
from vdenoise.report.scale import peak_of
from vdenoise.report.stills import Still

_LONG_SIDE, _SHORT_SIDE = 1920, 1080  # larger frames are cropped, since shrinking hides noise
_FULL_CHROMA = (cv2.IMWRITE_JPEG_SAMPLING_FACTOR, cv2.IMWRITE_JPEG_SAMPLING_FACTOR_444)
_JPEG = (cv2.IMWRITE_JPEG_QUALITY, 90, *_FULL_CHROMA)
_MOST_LOSSLESS = 640 * 360  # pixels; beyond this, eight noisy PNGs make too heavy a page
_STRETCHED_DEPTHS = (16, None)  # instruments often use a small part of these ranges


def data_urls(still: Still, info: VideoInfo) -> tuple[str, str]:
    """Before and after, pixel for pixel and upright."""
    before, after = _to_bgr(still.before, info), _to_bgr(still.after, info)
    black, white = 0.0, 255.0 if info.format.family == "yuv" else peak_of(info.format)
    if info.format.family != "yuv" and info.format.depth in _STRETCHED_DEPTHS and np.ptp(after):
        black, white = float(after.min()), float(after.max())

    def encode(picture: Plane) -> str:
        if picture.dtype != np.uint8:
            picture = np.clip((picture - black) * (255 / (white - black)) + 0.5, 0, 255)
        picture = np.rot90(_crop(picture), _quarter_turns(info)).astype(np.uint8)
        is_small = picture.shape[0] * picture.shape[1] <= _MOST_LOSSLESS
        kind, options = ("png", ()) if is_small else ("jpeg", _JPEG)
        data = cv2.imencode(f".{kind}", picture, options)[1]
        return f"data:image/{kind};base64,{b64encode(data.data).decode()}"

    return encode(before), encode(after)


def _to_bgr(frame: Frame, info: VideoInfo) -> Plane:
    """YUV becomes 8-bit colour by its own matrix and range. Grey and RGB keep their samples."""
    if info.format.family != "yuv":
        return np.dstack(frame.planes[: len(info.format.plane_names)][::-1])
    from vdenoise.media.pyav.conversion import Conversion

    return Conversion(info, "bgr24").to_picture(frame).to_ndarray()


def _crop(picture: Plane) -> Plane:
    height, width = picture.shape[:2]
    rows, columns = (_SHORT_SIDE, _LONG_SIDE) if width >= height else (_LONG_SIDE, _SHORT_SIDE)
    top, left = max(height - rows, 0) // 2, max(width - columns, 0) // 2
    return picture[top : top + rows, left : left + columns]


def _quarter_turns(info: VideoInfo) -> int:
    """Anticlockwise, as a player would turn the picture."""
    cosine, sine = (info.display_matrix or (1, 0))[:2]
    return round(-math.atan2(sine, cosine) / (math.pi / 2))
