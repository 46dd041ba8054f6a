"""Planes as the kernels want them, and the loop over their tiles."""

from collections import defaultdict
from collections.abc import Callable, Sequence
from functools import lru_cache, partial
from threading import get_ident
from typing import Any

import numpy as np
from numpy.typing import NDArray

from vdenoise.compute.workers import Workers
from vdenoise.frame import Plane
from vdenoise.kernels import planes
from vdenoise.kernels.jit import Floats, Padded
from vdenoise.kernels.lanes import FLOAT16
from vdenoise.kernels.planes import CACHE_LINE, MARGIN, Extent

# A tile is a band of whole rows. Each costs a handover between threads, and more of them share out
# more evenly. How a plane is cut changes no sample of the result.
TILES_PER_THREAD = 2
SAMPLES_PER_ROUND = 1_200_000  # a plane this large gets one more tile for each thread
LIGHT_SHARE = 4  # a pass that mostly moves memory counts as this many times smaller
INTERIM_REACH = 8

FLOAT32 = np.dtype(np.float32)
Storage = np.dtype[Any]
"""What a padded plane is kept in: `FLOAT32`, or `FLOAT16`, which halves the memory traffic."""

CENTRE = 128
"""`FLOAT16` is for 8-bit video. It holds samples less this, to a sixteenth of a level or better."""


class ComputeContext:
    """The threads and the spare memory of one stream.

    Memory is reused because a fresh plane costs more in page faults than most kernels take.
    """

    def __init__(self, threads: int = 1) -> None:
        self.workers, self._threads = Workers(threads), threads
        self.spare: defaultdict[tuple[tuple[int, int], Storage], list[Padded]] = defaultdict(list)

    def tiles(
        self, work: Callable[[int, int], None], rows: int, samples: int, is_light: bool = False
    ) -> None:
        """Call `work(top, bottom)` on parallel threads, for bands that cover `rows`.

        `samples` is the size of the plane that they stand for.
        """
        shares = samples * self._threads // (SAMPLES_PER_ROUND * (LIGHT_SHARE if is_light else 1))
        count = min(TILES_PER_THREAD * self._threads, shares + 1)
        if count == 1 or self._threads == 1:
            return work(0, rows)
        step = -(-rows // (8 * count)) * 8
        self.workers.map(lambda top: work(top, min(top + step, rows)), range(0, rows, step))

    def pad(self, plane: Plane, storage: Storage = FLOAT32) -> "PaddedPlane":
        """A padded copy of a plane."""
        height, width = plane.shape
        out = PaddedPlane(self, height, width, storage)
        if storage == FLOAT16:  # which NumPy converts to very slowly
            centre = CENTRE
            if plane.dtype != np.uint8:
                plane, centre = (plane - centre).astype(FLOAT32), 0
            if not plane.flags.carray:  # contiguous and writable, as the kernel is compiled for
                plane = plane.copy()
            return out.fill(partial(planes.pad, plane, centre, out.data), is_light=True)
        picture = out.picture
        return out.fill_plainly(
            lambda top, bottom: np.copyto(picture[top:bottom], plane[top:bottom])
        )


class PaddedPlane:
    """A plane inside mirrored margins. It is filled once, and only read after that.

    The planes that are made from it have its `storage`. `data` holds the samples less `centre`.
    """

    def __init__(
        self, compute: ComputeContext, height: int, width: int, storage: Storage = FLOAT32
    ) -> None:
        self.compute, self.height, self.width, self.storage = compute, height, width, storage
        self.centre, shape = CENTRE * (storage == FLOAT16), planes.padded_shape(height, width)
        self.data: Padded = np.asarray(_PooledBuffer(compute, shape, storage))
        self._half: PaddedPlane | None = None

    @property
    def picture(self) -> Floats:
        """The samples without the margins, in float32: a view if they are kept so, else a copy."""
        return self.stored if self.storage == FLOAT32 else self.copy_picture()

    @property
    def stored(self) -> NDArray[np.floating]:
        """A view of `data` without the margins, in float32 or float16."""
        view = self.data[MARGIN : MARGIN + self.height, MARGIN : MARGIN + self.width]
        return view.view(np.float16) if self.storage == FLOAT16 else view

    def copy_picture(self) -> Floats:
        """The `picture`, as a contiguous array of its own."""
        return mix_to_plane([(1, self)], FLOAT32, 0)

    def blank(self) -> "PaddedPlane":
        """A plane of the same size that is yet to be filled."""
        return PaddedPlane(self.compute, self.height, self.width, self.storage)

    def fill(
        self,
        kernel: Callable[[Extent, int, int], None],
        is_interim: bool = False,
        is_light: bool = False,
    ) -> "PaddedPlane":
        """Fill the picture and its margins, tile by tile, with `kernel(extent, top, bottom)`.

        An interim plane is neither searched, warped nor thresholded, so one block is mirrored.
        """
        extent = self.height, self.width, INTERIM_REACH if is_interim else self.data.size
        self.compute.tiles(partial(kernel, extent), self.height, self.height * self.width, is_light)
        return self

    def fill_plainly(self, rows: Callable[[int, int], None]) -> "PaddedPlane":
        """`fill`, where `rows(top, bottom)` writes only the picture."""

        def tile(extent: Extent, top: int, bottom: int) -> None:
            rows(top, bottom)
            planes.mirror(self.data, extent, top, bottom)

        return self.fill(tile)

    @property
    def half(self) -> "PaddedPlane":
        """The picture at the next coarser scale."""
        if (out := self._half) is None:  # not `cached_property`, whose lock all planes would share
            size = (self.height + 1) // 2, (self.width + 1) // 2
            out = PaddedPlane(self.compute, *size, self.storage)
            self._half = out.fill(self._resampler(planes.halve, out))
        return out

    def forget_half(self) -> None:
        """Free the coarser scales. They are made again if they are needed."""
        self._half = None

    def doubled(self, like: "PaddedPlane") -> "PaddedPlane":
        """The picture at the next finer scale, which is that of `like`."""
        out = like.blank()
        return out.fill(self._resampler(planes.double, out), is_interim=True, is_light=True)

    def _resampler(
        self, kernel: Callable[..., None], out: "PaddedPlane"
    ) -> Callable[[Extent, int, int], None]:
        def rows(extent: Extent, top: int, bottom: int) -> None:
            lines = _lines(self.data.shape[1], get_ident())
            kernel(self.data, out.data, lines, extent, top, bottom)

        return rows


def samples_of(stored: NDArray[np.floating]) -> NDArray[np.floating]:
    """The exact samples that a plane's `stored` stands for."""
    return stored.astype(np.float64) + CENTRE if stored.dtype == np.float16 else stored


class _PooledBuffer:
    """A context's spare memory. It goes back with the last view, which may outlive a plane."""

    def __init__(self, compute: ComputeContext, shape: tuple[int, int], storage: Storage) -> None:
        self._spare = compute.spare[shape, storage]
        try:
            self._memory = self._spare.pop()
        except IndexError:
            self._memory = _aligned_zeros(shape, storage)
        self.__array_struct__ = self._memory.__array_struct__

    def __del__(self) -> None:
        if hasattr(self, "_memory"):
            self._spare.append(self._memory)


def _aligned_zeros(shape: tuple[int, int], storage: Storage) -> Padded:
    """The picture's rows start on cache lines, so that fewer vectors straddle two."""
    line = CACHE_LINE * FLOAT32.itemsize // storage.itemsize
    memory = np.zeros(shape[0] * shape[1] + line, storage)
    start = (-memory.ctypes.data // storage.itemsize - MARGIN) % line
    return memory[start : start - line].reshape(shape)


@lru_cache(64)
def _lines(width: int, thread: int) -> Floats:
    """A thread's room for four rows."""
    return _aligned_zeros((4, width), FLOAT32)


Terms = Sequence[tuple[float, PaddedPlane]]
"""Up to four padded planes of one size and storage, each with its weight in a sum."""


def mix_to_padded(terms: Terms, offset: float = 0) -> PaddedPlane:
    """The weighted sum plus `offset`, as a padded plane. The terms are kept in float32."""
    out = terms[0][1].blank()
    return out.fill_plainly(_mixer(terms, offset, out.data, MARGIN, 0))


def mix_to_plane(terms: Terms, dtype: np.dtype[Any], peak: int, offset: float = 0) -> Plane:
    """The same as a plain array. Unless `peak` is 0, it is rounded and clipped to 0..`peak`."""
    first = terms[0][1]
    out = np.empty((first.height, first.width), dtype)
    first.compute.tiles(_mixer(terms, offset, out, 0, peak), first.height, out.size, is_light=True)
    return out


def _mixer(
    terms: Terms, offset: float, out: Plane, margin: int, peak: int
) -> Callable[[int, int], None]:
    first = terms[0][1]
    used = [term for term in terms if term[0]]  # the others need not be read
    weights, padded = zip(*used, *[(0, first)] * (4 - len(used)), strict=True)
    sources = tuple(each.data for each in padded)
    factors = np.array([*weights, offset + first.centre * sum(weights)], np.float32)
    return partial(planes.mix, sources, factors, float(peak), out, margin, first.width)
