"""What the sinks for one image share, whatever its format."""

from io import BufferedWriter

import numpy as np

from vdenoise.errors import OutputError
from vdenoise.frame import Frame, Plane
from vdenoise.media.base import VideoInfo
from vdenoise.media.destination import Destination
from vdenoise.media.stills.base import picture_of, rescale, white_of


class SingleImageSink:
    """Takes one frame, in grey or RGB."""

    def __init__(self, destination: Destination, info: VideoInfo) -> None:
        self._destination, self._info, self._picture = destination, info, picture_of(info)
        self._white = self._picture.white or white_of(info.format.depth or 0)
        self._is_written = False
        if info.stills and info.frame_count != 1:
            raise self._too_many()

    def write(self, frame: Frame) -> None:
        if self._is_written:
            raise self._too_many()
        self._is_written = True
        samples = np.dstack(frame.planes) if len(frame.planes) > 1 else frame.planes[0]
        with (
            self._destination.translating_errors(ValueError),
            BufferedWriter(self._destination.open()) as file,
        ):
            file.write(self._encode(samples))

    def finish(self) -> None:
        pass

    def close(self) -> None:
        pass

    def _encode(self, samples: Plane) -> bytes:
        """The file for rows and columns, with any channels last."""
        raise NotImplementedError

    def _straight(self, samples: Plane, white: int) -> Plane:
        """Integer samples on a scale up to `white`, with colours that alpha has not multiplied."""
        samples = rescale(samples, self._white, white)
        if not self._picture.is_premultiplied:
            return samples
        alpha = samples[..., -1:]
        colours = np.rint(samples[..., :-1] * (white / np.maximum(alpha, 1))).clip(0, white)
        return np.dstack([colours.astype(samples.dtype), alpha])

    def _too_many(self) -> OutputError:
        name = self._destination.name
        return OutputError(f"{name} can hold only one frame; write a .tif or a folder")
