"""A frame as a browser is to show it: upright, and in 8-bit grey or BGR."""

import numpy as np

from vdenoise.frame import Frame, Plane
from vdenoise.media.base import VideoInfo
from vdenoise.report.scale import peak_of
from vdenoise.report.viewer.orientation import is_oblique, orientation_of

_STRETCHED_DEPTHS = (16, None)  # instruments often use a small part of these ranges
_PQ, _WIDE_PRIMARIES = 16, (9, 10, 11, 12)  # ITU-T H.273: BT.2020, XYZ and the two P3


def upright(frame: Frame, info: VideoInfo) -> Plane:
    """YUV becomes 8-bit colour by its own matrix and range. Grey and RGB keep their samples."""
    if info.format.family != "yuv":
        picture = np.dstack(frame.planes[: len(info.format.plane_names)][::-1])
    else:
        from vdenoise.media.pyav.conversion import Conversion

        picture = Conversion(info, "bgr24").to_picture(frame).to_ndarray()
    return orientation_of(info).apply(picture)


class Display:
    """How to show a file's `upright` pictures, with the contrast that suits one of them.

    Attributes:
        sample_aspect: Of the upright picture.
        notes: How it differs from what a player shows.
    """

    def __init__(self, info: VideoInfo, typical: Plane) -> None:
        format, self.notes = info.format, _notes(info)
        self.black, self.white = 0.0, 255.0 if format.family == "yuv" else peak_of(format)
        if format.family != "yuv" and format.depth in _STRETCHED_DEPTHS and np.ptp(typical) > 0:
            self.black, self.white = float(typical.min()), float(typical.max())
            levels = f"black is {self.black:.6g} and white is {self.white:.6g}"
            self.notes.insert(0, f"Contrast is stretched: {levels}.")
        is_turned = orientation_of(info).transpose
        self.sample_aspect = float(info.sample_aspect or 1) ** (-1 if is_turned else 1)

    def to_bytes(self, picture: Plane) -> Plane:
        if picture.dtype != np.uint8:
            picture = (picture - self.black) * (255 / (self.white - self.black)) + 0.5
            picture = np.nan_to_num(picture.clip(0, 255))
        return np.ascontiguousarray(picture, np.uint8)


def _notes(info: VideoInfo) -> list[str]:
    notes = []
    if info.colour.is_hdr:
        curve = "PQ" if info.colour.transfer == _PQ else "HLG"
        notes.append(f"HDR ({curve}) is not tone-mapped here, so it looks washed out.")
    elif info.colour.primaries in _WIDE_PRIMARIES:
        notes.append("The wide gamut is not converted here, so colours look pale.")
    if info.format.depth != 8:
        notes.append("Shown at 8 bits; the figures use the full depth.")
    if (aspect := info.sample_aspect) and aspect != 1:
        ratio = f"{aspect.numerator}:{aspect.denominator}"
        notes.append(f"Only Fit applies the sample aspect ratio of {ratio}.")
    if is_oblique(info):
        notes.append("The rotation is rounded to a quarter turn.")
    if info.alpha:
        notes.append("Alpha is not shown.")
    return notes
