"""Turn a still into two pictures that a browser shows."""

from base64 import b64encode
from dataclasses import dataclass

import numpy as np

from vdenoise.frame import Frame, Plane
from vdenoise.media.base import VideoInfo
from vdenoise.report.scale import peak_of
from vdenoise.report.stills import Still
from vdenoise.report.viewer.encoding import encode_faithfully
from vdenoise.report.viewer.orientation import is_oblique, orientation_of

_LONG_SIDE, _SHORT_SIDE = 1920, 1080  # larger frames are cropped, since shrinking hides noise
_STRETCHED_DEPTHS = (16, None)  # instruments often use a small part of these ranges
_PQ, _WIDE_PRIMARIES = 16, (9, 10, 11, 12)  # ITU-T H.273: BT.2020, XYZ and the two P3


@dataclass(frozen=True)
class PicturePair:
    """A still, upright and sample for sample.

    Attributes:
        urls: Of before and after, as data URLs.
        notes: How the pictures differ from what a player shows.
    """

    urls: list[str]
    width: int
    height: int
    sample_aspect: float
    notes: list[str]


def picture_pair(still: Still, info: VideoInfo) -> PicturePair:
    """`info` is that of the file which the frame came from."""
    orientation, notes = orientation_of(info), []
    whole = [orientation.apply(_to_bgr(frame, info)) for frame in (still.before, still.after)]
    before, after = map(_crop, whole)
    height, width = after.shape[:2]
    if after.shape != whole[1].shape:
        rows, columns = whole[1].shape[:2]
        notes.append(f"Cropped to the middle {width}x{height} of {columns}x{rows}.")
    black, white = 0.0, 255.0 if info.format.family == "yuv" else peak_of(info.format)
    if info.format.family != "yuv" and info.format.depth in _STRETCHED_DEPTHS and np.ptp(after):
        black, white = float(after.min()), float(after.max())
        notes.append(f"Contrast is stretched: black is {black:.6g} and white is {white:.6g}.")

    def to_url(picture: Plane) -> str:
        if picture.dtype != np.uint8:
            picture = np.clip((picture - black) * (255 / (white - black)) + 0.5, 0, 255)
        kind, data = encode_faithfully(np.ascontiguousarray(picture, np.uint8))
        return f"data:image/{kind};base64,{b64encode(data).decode()}"

    aspect = float(info.sample_aspect or 1) ** (-1 if orientation.transpose else 1)
    return PicturePair([to_url(before), to_url(after)], width, height, aspect, notes + _notes(info))


def _notes(info: VideoInfo) -> list[str]:
    notes = []
    if info.colour.is_hdr:
        curve = "PQ" if info.colour.transfer == _PQ else "HLG"
        notes.append(f"HDR ({curve}) is not tone-mapped here, so it looks washed out.")
    elif info.colour.primaries in _WIDE_PRIMARIES:
        notes.append("The wide gamut is not converted here, so colours look pale.")
    if info.format.depth != 8:
        notes.append("Shown at 8 bits; the scores use the full depth.")
    if (aspect := info.sample_aspect) and aspect != 1:
        ratio = f"{aspect.numerator}:{aspect.denominator}"
        notes.append(f"Only Fit applies the sample aspect ratio of {ratio}.")
    if is_oblique(info):
        notes.append("The rotation is rounded to a quarter turn.")
    if info.alpha:
        notes.append("Alpha is not shown.")
    return notes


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
