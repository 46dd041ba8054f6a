"""Denoise NumPy arrays: all at once with `denoise`, or as they come with `Denoiser`."""

from collections.abc import Iterator
from dataclasses import asdict
from typing import Self, Unpack, get_args

import numpy as np
from numpy.typing import ArrayLike

from vdenoise.api.arguments import checked
from vdenoise.errors import UsageError
from vdenoise.filters.choice import open_filter
from vdenoise.frame import Frame
from vdenoise.media.arrays import ChannelAxis, ChannelOrder, Image, Layout, find_channel_axis
from vdenoise.methods.settings import MethodOptions, MethodSettings
from vdenoise.settings import Preset, Settings


class Denoiser:
    """Denoises a stream of images, such as those of `cv2.VideoCapture`.

    Images come back in order, in the shape and dtype they went in with. Each is copied when it is
    pushed, so the caller may reuse its buffer. Use it in a `with` block, or call `close`.

    Args:
        preset: `live` returns each image at once; `balanced` and `best` look ahead.
        strength: A multiple of the automatic strength. 0 leaves the samples untouched.
        chroma_strength: The same for colour; it follows `strength` unless given.
        grain: The share of the original grain to keep, from 0 to 1.
        sigma: The deviation of white noise in sample values, instead of measuring it.
        threads: Worker threads; one for each available core unless given.
        channel_axis: An image's colour axis, or None for grey. By default it is a third axis
            that is 1, 3 or 4 long. A fourth channel is alpha, and is left untouched.
        channel_order: `bgr`, as in OpenCV, or `rgb`.
        method_options: `method`, to use a published method, and the options of `MethodSettings`.

    Example:
        >>> with Denoiser(preset="live") as denoiser:
        ...     [ready.shape for ready in denoiser.push(np.zeros((48, 64, 3), np.uint8))]
        [(48, 64, 3)]
    """

    @checked
    def __init__(
        self,
        preset: Preset = "balanced",
        *,
        strength: float = Settings.strength,
        chroma_strength: float | None = None,
        grain: float = Settings.grain,
        sigma: float | None = None,
        threads: int | None = None,
        channel_axis: ChannelAxis = "auto",
        channel_order: ChannelOrder = "bgr",
        **method_options: Unpack[MethodOptions],
    ) -> None:
        if channel_order not in get_args(ChannelOrder):
            raise UsageError(f"channel order must be bgr or rgb, not {channel_order!r}")
        self._channel_axis: ChannelAxis = channel_axis
        self._channel_order = channel_order
        self._layout: Layout | None = None
        self._sigma: dict[str, float] = {}
        self._is_closed = False
        self._bit_rate: float | None = None
        settings = Settings.from_arguments(locals())
        self._engine = open_filter(settings, MethodSettings(**method_options))

    @property
    def sigma(self) -> dict[str, float]:
        """The noise deviation in each plane of the last image returned, in sample values."""
        return dict(self._sigma)

    @property
    def bit_rate(self) -> float | None:
        """With `lloyd-max`, the bits a pixel of the last image returned."""
        return self._bit_rate

    @checked
    def push(self, image: ArrayLike) -> list[Image]:
        """Take the next image, and return those that are ready.

        Raises:
            UsageError: It is not an image, holds NaN or infinity, or differs in shape or dtype
                from the first of its stream.
        """
        self._check_open()
        image = np.asarray(image)
        layout = self._layout or Layout.of(image, self._channel_axis, self._channel_order)
        ready = list(self._engine.push(layout.to_frame(image)))
        self._layout = layout
        return [self._to_image(layout, frame) for frame in ready]

    def flush(self) -> list[Image]:
        """End the stream and return the images still held. Another stream may follow."""
        self._check_open()
        layout, self._layout = self._layout, None
        if layout is None:
            return []
        return [self._to_image(layout, frame) for frame in self._engine.flush()]

    def close(self) -> None:
        """Stop the worker threads. Images that were not flushed are dropped."""
        self._is_closed = True
        self._engine.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *details: object) -> None:
        self.close()

    def _check_open(self) -> None:
        if self._is_closed:
            raise UsageError("the denoiser is closed")

    def _to_image(self, layout: Layout, frame: Frame) -> Image:
        self._sigma, self._bit_rate = frame.sigma, frame.bit_rate
        return layout.to_image(frame)


@checked
def denoise(
    array: ArrayLike,
    preset: Preset = "balanced",
    *,
    strength: float = Settings.strength,
    chroma_strength: float | None = None,
    grain: float = Settings.grain,
    sigma: float | None = None,
    threads: int | None = None,
    channel_axis: ChannelAxis = "auto",
    channel_order: ChannelOrder = "bgr",
    **method_options: Unpack[MethodOptions],
) -> Image:
    """Denoise an image or a stack of them, and return a new array of the same shape and dtype.

    A last axis of 3 or 4 (or 1) is colour, unless `channel_axis` names another or is None. If
    three axes remain, the first is time. Floats are neither rescaled nor clipped. The other
    arguments are those of `Denoiser`.

    Raises:
        UsageError: The array is neither an image nor a stack, or holds NaN or infinity.

    Example:
        >>> noisy = np.random.default_rng(0).normal(100, 10, (8, 64, 64))
        >>> bool(denoise(noisy).std() < 3)
        True
    """
    array = np.asarray(array)
    axis = find_channel_axis(array.shape, channel_axis)
    dimensions = array.ndim - (axis is not None)
    if dimensions not in (2, 3) or not array.size:
        raise UsageError(f"an array of shape {array.shape} is not an image or a stack of images")

    def as_stack(whole: Image) -> Image:
        colour_last = whole if axis is None else np.moveaxis(whole, axis, -1)
        return colour_last if dimensions == 3 else colour_last[np.newaxis]

    result = np.empty(array.shape, array.dtype)
    with Denoiser(
        **{k: v for k, v in asdict(Settings.from_arguments(locals())).items() if v is not None},
        channel_axis=None if axis is None else -1,
        channel_order=channel_order,
        **method_options,
    ) as denoiser:
        for slot, image in zip(as_stack(result), _stream(denoiser, as_stack(array)), strict=True):
            slot[...] = image
    return result


def _stream(denoiser: Denoiser, stack: Image) -> Iterator[Image]:
    for image in stack:
        yield from denoiser.push(image)
    yield from denoiser.flush()
