"""Stacks with several axes, such as time, depth and channel: which images follow one another."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any, Protocol, Self

import numpy as np

from vdenoise.errors import UsageError
from vdenoise.media.arrays import CHANNEL_COUNTS, ChannelAxis, Image, find_channel_axis

_IMAGE_AXES = "YXS"
_MOST_BLOCK_BYTES = 1 << 26


class Indexable(Protocol):
    """An array that may be on disk, such as one of NumPy, Zarr, HDF5 or Dask."""

    @property
    def shape(self) -> tuple[int, ...]: ...

    @property
    def dtype(self) -> Any: ...

    def __getitem__(self, index: Any, /) -> Any: ...

    def __setitem__(self, index: Any, value: Any, /) -> None: ...


def sequence_axis(axes: str, shape: Sequence[int]) -> int | None:
    """Of axes that count images, the one that gives each its neighbours: the longest but `C`."""
    lengths = [size * (axis != "C") for axis, size in zip(axes, shape, strict=True)]
    return lengths.index(max(lengths)) if any(lengths) else None


@dataclass(frozen=True)
class Axes:
    """An array's axes, in tifffile's letters: `Y` and `X`, `S` for colour, `C` for channels."""

    letters: str
    shape: tuple[int, ...]

    @classmethod
    def of(cls, shape: tuple[int, ...], letters: str | None, channel_axis: ChannelAxis) -> Self:
        """Those that `letters` names, or else those of an image or a plain stack."""
        if letters is None:
            letters = _guess(shape, channel_axis)
        elif channel_axis != "auto":
            raise UsageError("give either axes or channel_axis, not both")
        named, letters = f"axes {letters!r}", letters.upper()
        if len(letters) != len(shape):
            raise UsageError(f"{named} must have a letter for each axis of shape {shape}")
        if not (letters.isalpha() and len({*letters}) == len(letters) and {*"YX"} <= {*letters}):
            raise UsageError(f"{named} must be different letters, with Y and X among them")
        if "S" in letters and (count := shape[letters.index("S")]) not in CHANNEL_COUNTS:
            raise UsageError(f"axis S holds 1, 3 or 4 colours, not {count}; C is for channels")
        if not math.prod(shape):
            raise UsageError(f"an array of shape {shape} is not an image or a stack of images")
        return cls(letters, shape)

    @property
    def image_count(self) -> int:
        return math.prod(self._counting.values())

    @property
    def _counting(self) -> dict[str, int]:
        pairs = zip(self.letters, self.shape, strict=True)
        return {letter: size for letter, size in pairs if letter not in _IMAGE_AXES}

    def sequences(self) -> Iterator["ImageSequence"]:
        """Each is a stream of its own."""
        sizes, along = self._counting, ""
        if (axis := sequence_axis("".join(sizes), [*sizes.values()])) is not None:
            along = [*sizes][axis]
        length = sizes.pop(along, 1)
        for place in np.ndindex(*sizes.values()):
            yield ImageSequence(self.letters, dict(zip(sizes, place, strict=True)), along, length)


def _guess(shape: tuple[int, ...], channel_axis: ChannelAxis) -> str:
    axis = find_channel_axis(shape, channel_axis)
    letters = {2: "YX", 3: "TYX"}.get(len(shape) - (axis is not None))
    if letters is None:
        hint = "; name its axes, as in axes='TZCYX'" * (len(shape) > 3)
        raise UsageError(f"an array of shape {shape} is not an image or a stack of images{hint}")
    return letters if axis is None else f"{letters[:axis]}S{letters[axis:]}"


@dataclass(frozen=True)
class ImageSequence:
    """The images along one axis, or along none, at one `place` on the other axes.

    Each has rows, columns and then any colours. They are read and written a chunk's worth at a
    time, since a chunked array decodes a whole chunk to reach any part of it.
    """

    letters: str
    place: dict[str, int]
    along: str
    length: int

    def read(self, array: Indexable) -> Iterator[Image]:
        for index, _ in self._blocks(array):
            yield from self._as_images(np.asarray(array[index]))

    def write(self, array: Indexable, images: Iterator[Image]) -> None:
        for index, shape in self._blocks(array):
            block = np.empty(shape, array.dtype)
            for slot in self._as_images(block):
                slot[...] = next(images)
            array[index] = block

    @property
    def _block_letters(self) -> list[str]:
        return [letter for letter in self.letters if letter not in self.place]

    def _as_images(self, block: Image) -> Image:
        letters = self._block_letters
        order = [letters.index(each) for each in self.along + _IMAGE_AXES if each in letters]
        return block.transpose(order) if self.along else block.transpose(order)[np.newaxis]

    def _blocks(self, array: Indexable) -> Iterator[tuple[tuple[Any, ...], list[int]]]:
        """The index and the shape of each."""
        sizes = dict(zip(self.letters, array.shape, strict=True))
        image_bytes = array.dtype.itemsize * math.prod(sizes.get(each, 1) for each in _IMAGE_AXES)
        chunk = dict(zip(self.letters, _chunk_shape(array), strict=False)).get(self.along, 1)
        step = max(min(chunk, _MOST_BLOCK_BYTES // image_bytes), 1)
        for start in range(0, self.length, step):
            sizes[self.along] = count = min(step, self.length - start)
            place = {**self.place, self.along: slice(start, start + count)}
            index = tuple(place.get(letter, slice(None)) for letter in self.letters)
            yield index, [sizes[letter] for letter in self._block_letters]


def _chunk_shape(array: Indexable) -> list[int]:
    """Zarr writes whole shards. Dask lists the length of every chunk on each axis."""
    chunks = getattr(array, "shards", None) or getattr(array, "chunks", None) or ()
    return [int(np.max(each)) for each in chunks]
