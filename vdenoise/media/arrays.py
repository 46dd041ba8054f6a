"""Turn a caller's images into frames and back, whatever their dtype and order of axes."""

from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

from vdenoise.errors import UsageError
from vdenoise.filters.floats import samples_of, with_exact
from vdenoise.frame import Frame, PixelFormat, Plane

Image = NDArray[Any]
ChannelAxis = int | Literal["auto"] | None
ChannelOrder = Literal["bgr", "rgb", "bgra", "rgba"]

CHANNEL_COUNTS = (1, 3, 4)


def find_channel_axis(shape: tuple[int, ...], channel_axis: ChannelAxis) -> int | None:
    """The colour axis of an array, counted from 0, or None if it is grey."""
    if channel_axis == "auto":
        return len(shape) - 1 if len(shape) > 2 and shape[-1] in CHANNEL_COUNTS else None
    if channel_axis is None:
        return None
    if not isinstance(channel_axis, int | np.integer) or not (
        -len(shape) <= channel_axis < len(shape)
    ):
        raise UsageError(f"an array of shape {shape} has no axis {channel_axis!r}")
    if shape[channel_axis] not in CHANNEL_COUNTS:
        raise UsageError(f"the channel axis must be 1, 3 or 4 long, not {shape[channel_axis]}")
    return channel_axis % len(shape)


@dataclass(frozen=True)
class Layout:
    """How the images of one stream are laid out."""

    shape: tuple[int, ...]
    dtype: np.dtype[Any]
    channel_axis: int | None
    channel_order: ChannelOrder

    @classmethod
    def of(cls, image: Image, channel_axis: ChannelAxis, channel_order: ChannelOrder) -> "Layout":
        """The layout of an image, or a UsageError if it is not one."""
        if image.dtype.kind not in "uif":
            raise UsageError(f"samples must be integers or floats, not {image.dtype}")
        axis = find_channel_axis(image.shape, channel_axis)
        if image.ndim - (axis is not None) != 2 or not image.size:
            raise UsageError(
                f"an image needs rows, columns and perhaps 3 or 4 channels, not shape {image.shape}"
            )
        return cls(image.shape, image.dtype, axis, channel_order)

    def to_frame(self, image: Image) -> Frame:
        """A frame that shares no memory with the image."""
        if (image.shape, image.dtype) != (self.shape, self.dtype):
            raise UsageError(
                f"the stream began with {self.dtype} images of shape {self.shape},"
                f" but this one is {image.dtype} of shape {image.shape}"
            )
        channels = self._channels(image)
        planes = tuple(map(self._to_plane, channels))
        depth = 8 * self.dtype.itemsize if self._is_small_integer else None
        zero = 1 << (depth - 1) if depth and self.dtype.kind == "i" else 0
        pixel_format = PixelFormat("gray" if len(planes) == 1 else "rgb", depth, zero=zero)
        return with_exact(Frame(planes, pixel_format), channels)

    def to_image(self, frame: Frame) -> Image:
        """The image for a denoised frame."""
        image = np.empty(self.shape, self.dtype)
        for channel, plane in zip(self._channels(image), samples_of(frame), strict=True):
            if self.dtype.kind == "f":
                limits = np.finfo(self.dtype)
                channel[...] = np.clip(plane, limits.min, limits.max)
            else:
                channel[...] = self._flip_sign(plane) if self._is_small_integer else plane
        return image

    @property
    def _is_small_integer(self) -> bool:
        return self.dtype.kind != "f" and self.dtype.itemsize <= 2

    def _channels(self, image: Image) -> list[Image]:
        """Views of the channels, in the order of a frame's planes."""
        if self.channel_axis is None:
            return [image]
        channels = list(np.moveaxis(image, self.channel_axis, 0))
        if self.channel_order.startswith("bgr"):
            channels[:3] = reversed(channels[:3])
        return channels

    def _to_plane(self, channel: Image) -> Plane:
        if self._is_small_integer:
            return self._flip_sign(channel.astype(f"u{self.dtype.itemsize}", order="C"))
        with np.errstate(over="ignore"):  # the engine reports what became infinite
            return channel.astype(np.float32, order="C")

    def _flip_sign(self, unsigned: Plane) -> Plane:
        """Move between two's complement and samples that count up from the lowest value."""
        if self.dtype.kind == "u":
            return unsigned
        return unsigned ^ (1 << (8 * self.dtype.itemsize - 1))
