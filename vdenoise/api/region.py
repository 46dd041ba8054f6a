"""The part of the picture that noise is measured in."""

import re
from collections.abc import Sequence
from typing import NamedTuple, Self

from vdenoise.errors import UsageError
from vdenoise.frame import Letterbox
from vdenoise.media.base import VideoInfo
from vdenoise.report.viewer.orientation import orientation_of

LEAST_SIDE = 16


class Region(NamedTuple):
    """A rectangle of pixels, counted from the top left of the picture as a player turns it."""

    x: int
    y: int
    width: int
    height: int

    @classmethod
    def parse(cls, given: str | Sequence[int]) -> Self:
        text = given if isinstance(given, str) else ",".join(map(str, given))
        if not re.fullmatch(r"\d{1,9}(,\d{1,9}){3}", text.replace(" ", "")):
            raise UsageError(f"region must be X,Y,W,H in pixels, as in 0,0,128,96, not {text!r}")
        region = cls(*map(int, text.replace(" ", "").split(",")))
        if min(region.width, region.height) < LEAST_SIDE:
            raise UsageError(f"region must be {LEAST_SIDE} pixels a side or more, not {region}")
        return region

    def __str__(self) -> str:
        return ",".join(map(str, self))

    def borders(self, info: VideoInfo) -> Letterbox:
        """What to crop from the stored picture, so that chroma and fields stay whole."""
        turn = orientation_of(info)
        width, height = (info.height, info.width) if turn.transpose else (info.width, info.height)
        down = [self.y, height - self.y - self.height][:: -1 if turn.flip_down else 1]
        across = [self.x, width - self.x - self.width][:: -1 if turn.flip_across else 1]
        if min(*down, *across) < 0:
            raise UsageError(
                f"region {self} reaches outside the picture, which is {width}x{height}"
            )
        top, bottom, left, right = (*across, *down) if turn.transpose else (*down, *across)
        rows, columns = (1 << each for each in info.format.subsampling)
        rows <<= bool(info.field_order)
        return top - top % rows, bottom, left - left % columns, right
