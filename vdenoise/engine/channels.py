"""From a frame's planes to the channels that are denoised, and back."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from vdenoise.compute.planes import (
    FLOAT32,
    ComputeContext,
    PaddedPlane,
    Terms,
    mix_to_padded,
    mix_to_plane,
)
from vdenoise.errors import UsageError
from vdenoise.frame import FloatFrame, Frame, Plane
from vdenoise.kernels.lanes import FLOAT16
from vdenoise.kernels.width import has_float16
from vdenoise.noise.conversion import OPPONENT

FLOAT_PEAK = 256  # floats are worked on near this size, where their squares fit float32
MAX_GAIN_EXPONENT = 120  # so that the gain itself fits float32
INTEGER_FLOOR, FLOAT_FLOOR = 1e-2, 1e-6  # variances that count as no noise at all
MOST_LASTING = (
    0.06  # of the range. A camera's filter or a codec that makes noise last also weakens it
)


class ChannelLayout:
    """How one stream's planes map to channels: one of luma, and for colour two of chroma.

    Args:
        allows_float16: Keep 8-bit YUV or grey in float16, if the processor converts that quickly.

    Attributes:
        unmix: The matrix that takes the channels' values to the planes' values.
        neutrals: For each channel, the value that has no colour; None for luma.
        origin, unit: A value of luma's channel stands for the sample `origin + unit * value`.
        floor: The least noise variance that a channel is believed to have.
        most_lasting: The greatest, if that noise lasts from frame to frame.
    """

    def __init__(self, first: Frame, compute: ComputeContext, allows_float16: bool = False) -> None:
        self._compute, self.format = compute, first.format
        self._plane_types = _plane_types(first)
        self.names = first.format.plane_names
        self.subsampling = first.format.subsampling
        self.floor = INTEGER_FLOOR if first.format.depth else FLOAT_FLOOR
        self._peak = (1 << (first.format.depth or 0)) - 1
        self.most_lasting = (MOST_LASTING * (self._peak or FLOAT_PEAK)) ** 2
        self._is_rgb = first.format.family == "rgb"
        self.check(first)
        fits_float16 = first.format.depth == 8 and not self._is_rgb
        self._storage = FLOAT16 if allows_float16 and fits_float16 and has_float16() else FLOAT32
        neutral = 0 if self._is_rgb else (self._peak + 1) // 2
        self.neutrals = (None, neutral, neutral)[: len(self.names)]
        mix = OPPONENT if self._is_rgb else np.eye(len(self.names))
        self._gain = 1.0
        if not self._peak and (largest := max(np.abs(p).max() for p in self.picture(first))):
            # A power of two, so that nothing is rounded.
            exponent = round(np.log2(FLOAT_PEAK / float(largest)))
            self._gain = 2.0 ** np.clip(exponent, -MAX_GAIN_EXPONENT, MAX_GAIN_EXPONENT)
        self.unmix: NDArray[np.float64] = np.linalg.inv(mix) / self._gain
        self.origin = first.origins[0] if isinstance(first, FloatFrame) and first.origins else 0.0
        self.unit = 1 / self._gain

    def check(self, frame: Frame) -> None:
        """Raise a UsageError for a frame that cannot be part of this stream."""
        if (frame.format, _plane_types(frame)) != (self.format, self._plane_types):
            raise UsageError("the frames of a stream must all have one size and format")
        for name, plane in zip(self.names, frame.planes, strict=False):
            if plane.dtype.kind == "f" and not np.isfinite(plane).all():
                row, column = np.argwhere(~np.isfinite(plane))[0]
                where = f"row {row}, column {column} of plane {name}"
                raise UsageError(f"samples must be finite, but {where} is {plane[row, column]}")

    def picture(self, frame: Frame) -> tuple[Plane, ...]:
        """The frame's planes without alpha."""
        return frame.planes[: len(self.names)]

    def pad(self, samples: Plane) -> PaddedPlane:
        """A copy, kept as this stream's planes are."""
        return self._compute.pad(samples, self._storage)

    def split(self, frame: Frame) -> list[PaddedPlane]:
        """The frame's channels."""
        planes = [p if self._gain == 1 else p * np.float32(self._gain) for p in self.picture(frame)]
        padded = self._compute.workers.map(self.pad, planes)
        if not self._is_rgb:
            return padded
        return [mix_to_padded(list(zip(row, padded, strict=True))) for row in OPPONENT]

    def finish(self, index: int, terms: Terms, offset: float) -> Plane | PaddedPlane:
        """Sum one channel's terms, as far as that can be done without the other channels."""
        if self._is_rgb:
            return mix_to_padded(terms, offset)
        terms = [(weight / self._gain, plane) for weight, plane in terms]
        return self._to_plane(index, terms, offset / self._gain)

    def join(self, finished: Sequence[Plane | PaddedPlane]) -> tuple[Plane, ...]:
        """The planes, from what `finish` gave for every channel."""
        padded = [each for each in finished if isinstance(each, PaddedPlane)]
        if not padded:
            return tuple(map(np.asarray, finished))
        rows = enumerate(self.unmix)
        return tuple(self._to_plane(i, list(zip(row, padded, strict=True))) for i, row in rows)

    def _to_plane(self, index: int, terms: Terms, offset: float = 0) -> Plane:
        return mix_to_plane(
            terms, self._plane_types[index][1].newbyteorder("="), self._peak, offset
        )


def _plane_types(frame: Frame) -> list[tuple[tuple[int, ...], np.dtype[np.generic]]]:
    return [(plane.shape, plane.dtype) for plane in frame.planes]
