"""The pictures of the page: a frame, and what was removed from it."""

import numpy as np

from vdenoise.frame import Frame
from vdenoise.media.base import VideoInfo
from vdenoise.report.scale import peak_of
from vdenoise.report.viewer.display import Display, upright
from vdenoise.report.viewer.encoding import encode_faithfully

REMOVED_GAIN = 4
_STEP, _RARE = 3, 0.001  # contrast goes by some of the samples, and not by hot pixels


class Painter:
    """Encodes frames with the contrast of the first, so that a loop does not flicker."""

    def __init__(self, first: Frame, info: VideoInfo) -> None:
        self._info = info
        picture = upright(first, info)
        self.size = picture.shape[1], picture.shape[0]
        typical = picture[::_STEP, ::_STEP]
        if picture.dtype != np.uint8:
            typical = np.quantile(np.nan_to_num(typical), (_RARE, 1 - _RARE))
        self.display = Display(info, typical)

    def fits(self, frame: Frame) -> bool:
        """The images in a folder may differ in size and format."""
        shapes = [plane.shape for plane in frame.planes]
        return (frame.format, shapes) == (self._info.format, self._info.plane_shapes)

    def paint(self, frame: Frame) -> bytes:
        return encode_faithfully(self.display.to_bytes(upright(frame, self._info)))[1]

    def paint_removed(self, noisy: Frame, denoised: Frame) -> bytes:
        """Amplified, around middle grey."""
        format, planes = noisy.format, []
        middle = (self.display.black + self.display.white) / 2
        if format.family == "yuv":
            middle = (peak_of(format) + 1) / 2
        for before, after in zip(noisy.planes, denoised.planes, strict=True):
            removed = middle + REMOVED_GAIN * np.subtract(before, after, dtype=np.float32)
            if format.depth:
                removed = np.rint(removed).clip(0, peak_of(format))
            planes.append(removed.astype(before.dtype))
        return self.paint(Frame(tuple(planes), format))
