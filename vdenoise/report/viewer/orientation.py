"""Turn and mirror a picture as a player or an image viewer does."""

import math
from typing import NamedTuple

from vdenoise.frame import Plane
from vdenoise.media.base import VideoInfo
from vdenoise.media.stills.base import ORIENTATION, picture_of


class Orientation(NamedTuple):
    """What to do to the stored picture, in this order."""

    transpose: bool = False
    flip_across: bool = False
    flip_down: bool = False

    def apply(self, picture: Plane) -> Plane:
        turned = picture.swapaxes(0, 1) if self.transpose else picture
        return turned[:: -1 if self.flip_down else 1, :: -1 if self.flip_across else 1]


_BY_EXIF = {
    2: Orientation(flip_across=True),
    3: Orientation(flip_across=True, flip_down=True),
    4: Orientation(flip_down=True),
    5: Orientation(transpose=True),
    6: Orientation(transpose=True, flip_across=True),
    7: Orientation(transpose=True, flip_across=True, flip_down=True),
    8: Orientation(transpose=True, flip_down=True),
}


def orientation_of(info: VideoInfo) -> Orientation:
    """The orientation of a video or of one image file, to the nearest quarter turn."""
    if not info.display_matrix:
        return _BY_EXIF.get(picture_of(info).exif_fields().get(ORIENTATION, 1), Orientation())
    a, b, _, c, d = info.display_matrix[:5]  # (x, y) is shown at (ax + cy, bx + dy)
    if abs(b) > abs(a):
        return Orientation(True, c < 0, b < 0)
    return Orientation(False, a < 0, d < 0)


def is_oblique(info: VideoInfo) -> bool:
    """Whether a player turns the picture by more than a degree beyond any quarter turn."""
    a, b = (info.display_matrix or (1, 0))[:2]
    return 1 < math.degrees(math.atan2(b, a)) % 90 < 89
