"""Denoise NumPy arrays: whole with `denoise`, or as they come with `denoise_iter` or `Denoiser`."""

import inspect
from collections.abc import Callable, Generator, Iterable, Iterator
from itertools import count
from typing import Any, Self, Unpack, cast, get_args

import numpy as np
from numpy.typing import ArrayLike

from vdenoise.api.arguments import checked
from vdenoise.api.profiles import load_profile, watch_profile
from vdenoise.errors import UsageError, issue_warning
from vdenoise.filters.choice import open_filter
from vdenoise.filters.notes import Announcer
from vdenoise.frame import Frame
from vdenoise.media.arrays import ChannelAxis, ChannelOrder, Image, Layout
from vdenoise.media.axes import Axes, Indexable
from vdenoise.media.base import FileName
from vdenoise.methods.settings import MethodOptions, MethodSettings
from vdenoise.settings import Preset, ScanOrder, Settings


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
        field_order: `tff` or `bff` for interlaced images, or `progressive`, to overrule detection.
        noise_profile: A file from `measure_file(save=...)`, instead of measuring the noise.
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
        field_order: ScanOrder | None = None,
        noise_profile: FileName | None = None,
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
        self._announcer = Announcer(lambda text: None, issue_warning)
        method = MethodSettings(**method_options)
        settings = load_profile(Settings.from_arguments(locals()), noise_profile, method)
        self._engine = watch_profile(open_filter(settings, method), settings, issue_warning)

    @property
    def sigma(self) -> dict[str, float]:
        """The noise deviation in each plane of the last image returned, in sample values."""
        return dict(self._sigma)

    @property
    def bit_rate(self) -> float | None:
        """With `lloyd-max`, the bits a pixel of the last image returned."""
        return self._bit_rate

    @property
    def notes(self) -> tuple[str, ...]:
        """What was found in the footage and acted on, such as telecine or hot pixels."""
        return tuple(each.text for each in self._announcer.said)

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
        self._announcer.announce(frame.notes)
        return layout.to_image(frame)


@checked
def denoise_iter(
    images: Iterable[ArrayLike],
    preset: Preset = "balanced",
    *,
    strength: float = Settings.strength,
    chroma_strength: float | None = None,
    grain: float = Settings.grain,
    sigma: float | None = None,
    threads: int | None = None,
    channel_axis: ChannelAxis = "auto",
    channel_order: ChannelOrder = "bgr",
    field_order: ScanOrder | None = None,
    noise_profile: FileName | None = None,
    **method_options: Unpack[MethodOptions],
) -> Generator[Image, None, None]:
    """Denoise any iterable of images lazily, into the samples that `denoise` gives for their stack.

    It takes an image only when it needs one, and holds no more than the preset's look-ahead. Its
    threads stop when it ends, is closed or is dropped. The other arguments are those of `Denoiser`.

    Example:
        >>> frames = (np.full((48, 64), level, np.uint8) for level in (10, 200))
        >>> [int(clean.mean()) for clean in denoise_iter(frames)]
        [10, 200]
    """
    denoiser = _open(locals())

    def generate() -> Generator[Any, None, None]:
        with denoiser:
            yield
            yield from _stream(denoiser, images)

    clean = generate()
    next(clean)  # into the `with`, which a generator that never began would not leave
    return clean


@checked
def denoise(
    array: ArrayLike | Indexable,
    preset: Preset = "balanced",
    *,
    strength: float = Settings.strength,
    chroma_strength: float | None = None,
    grain: float = Settings.grain,
    sigma: float | None = None,
    threads: int | None = None,
    channel_axis: ChannelAxis = "auto",
    channel_order: ChannelOrder = "bgr",
    field_order: ScanOrder | None = None,
    noise_profile: FileName | None = None,
    axes: str | None = None,
    out: Indexable | None = None,
    on_progress: Callable[[int, int], None] | None = None,
    **method_options: Unpack[MethodOptions],
) -> Image:
    """Denoise an image or a stack of them, and return an array of the same shape and dtype.

    Without `axes`, a last axis of 3 or 4 (or 1) is colour, unless `channel_axis` names another or
    is None, and if three axes remain, the first is time. Floats are neither rescaled nor clipped.
    The arguments not listed here are those of `Denoiser`.

    Args:
        array: It is read a few images at a time, so it may be a memmap, or of Zarr, HDF5 or Dask.
        axes: A letter for each axis, such as `TZCYX`. `S` is colour, and `C` is channels that are
            denoised apart. Of the others, the longest gives each image its neighbours.
        out: An array of the same shape to fill and return instead of a new one; it may be `array`.
            Its dtype is the same, or a float that holds the samples, which are then not rounded.
        on_progress: Called with the images done and their total: with 0, then after each.

    Raises:
        UsageError: The array is neither an image nor a stack, or holds NaN or infinity.

    Example:
        >>> noisy = np.random.default_rng(0).normal(100, 10, (8, 64, 64))
        >>> bool(denoise(noisy).std() < 3)
        True
    """
    arguments, source = dict(locals()), cast(Indexable, array)
    layout = Axes.of(tuple(source.shape), axes, channel_axis)
    result: Any = np.empty(source.shape, source.dtype) if out is None else _check_out(out, source)
    done, report = count(), on_progress or (lambda done, total: None)

    def counted(images: Iterator[Image]) -> Iterator[Image]:
        for image in images:
            report(next(done), layout.image_count)
            yield image

    arguments["channel_axis"] = -1 if "S" in layout.letters else None
    for number, sequence in enumerate(layout.sequences()):
        with _open(arguments) as denoiser:  # a new one, which has learned nothing from the last
            if not number:
                report(next(done), layout.image_count)
            noisy = (image.astype(result.dtype, copy=False) for image in sequence.read(source))
            sequence.write(result, counted(_stream(denoiser, noisy)))
    return cast(Image, result)


def _open(arguments: dict[str, Any]) -> Denoiser:
    """From a function's arguments, which have the same names."""
    names = inspect.signature(Denoiser).parameters.keys() - {"method_options"}
    return Denoiser(**{name: arguments[name] for name in names}, **arguments["method_options"])


def _stream(denoiser: Denoiser, images: Iterable[ArrayLike]) -> Iterator[Image]:
    for image in images:
        yield from denoiser.push(image)
    yield from denoiser.flush()


def _check_out(out: Indexable, array: Indexable) -> Indexable:
    if tuple(out.shape) != tuple(array.shape):
        raise UsageError(f"out must have the array's shape {array.shape}, not {out.shape}")
    if not np.can_cast(array.dtype, out.dtype, "safe" if out.dtype.kind == "f" else "equiv"):
        raise UsageError(f"out must be {array.dtype} or a float that holds it, not {out.dtype}")
    if not out.flags.writeable if isinstance(out, np.ndarray) else getattr(out, "read_only", False):
        raise UsageError("out is read-only")
    if isinstance(out, np.ndarray) and isinstance(array, np.ndarray):
        is_same = out.__array_interface__ == array.__array_interface__
        if not is_same and np.shares_memory(out, array):
            raise UsageError("out must be the array itself, or share no memory with it")
    return out
