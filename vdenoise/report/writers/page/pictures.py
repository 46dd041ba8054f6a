"""Turn a still into two pictures that a browser shows."""

from base64 import b64encode
from dataclasses import dataclass

from vdenoise.frame import Plane
from vdenoise.media.base import VideoInfo
from vdenoise.report.stills import Still
from vdenoise.report.viewer.display import Display, upright
from vdenoise.report.viewer.encoding import encode_faithfully

_LONG_SIDE, _SHORT_SIDE = 1920, 1080  # larger frames are cropped, since shrinking hides noise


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
    whole = [upright(frame, info) for frame in (still.before, still.after)]
    before, after = map(_crop, whole)
    display, (height, width) = Display(info, after), after.shape[:2]
    notes = display.notes
    if after.shape != whole[1].shape:
        rows, columns = whole[1].shape[:2]
        notes = [f"Cropped to the middle {width}x{height} of {columns}x{rows}.", *notes]

    def to_url(picture: Plane) -> str:
        kind, data = encode_faithfully(display.to_bytes(picture))
        return f"data:image/{kind};base64,{b64encode(data).decode()}"

    return PicturePair([to_url(before), to_url(after)], width, height, display.sample_aspect, notes)


def _crop(picture: Plane) -> Plane:
    height, width = picture.shape[:2]
    rows, columns = (_SHORT_SIDE, _LONG_SIDE) if width >= height else (_LONG_SIDE, _SHORT_SIDE)
    top, left = max(height - rows, 0) // 2, max(width - columns, 0) // 2
    return picture[top : top + rows, left : left + columns]
