"""Planes as the kernels want them, and the loop over their tiles."""

from collections import defaultdict
from collections.abc import Callable, Sequence
from functools import lru_cache, partial
from threading import get_ident
from typing import Any

import numpy as np

from vdenoise.compute.workers import Workers
from vdenoise.frame import Plane
from vdenoise.kernels import planes
from vdenoise.kernels.jit import Floats
from vdenoise.kernels.planes import CACHE_LINE, MARGIN

# A tile is a band of whole rows. Each costs a handover between threads, and more of them share out
# more evenly. How a plane is cut changes no sample of the result.
TILES_PER_THREAD = 2
SAMPLES_PER_ROUND = 1_200_000  # a plane this large gets one more tile for each thread
INTERIM_REACH = 8


class ComputeContext:
    """The threads and the spare memory of one stream.

    Memory is reused because a fresh plane costs more in page faults than most kernels take.
    """

    def __init__(self, threads: int = 1) -> None:
        self.workers, self._threads = Workers(threads), threads
        self.spare: defaultdict[tuple[int, int], list[Floats]] = defaultdict(list)

    def tiles(self, work: Callable[[int, int], None], rows: int, samples: int) -> None:
        """Call `work(top, bottom)` on parallel threads, for bands that cover `rows`.

        `samples` is the size of the plane that they stand for.
        """
        count = min(
            TILES_PER_THREAD * self._threads, samples * self._threads // SAMPLES_PER_ROUND + 1
        )
        if count == 1:
            return work(0, rows)
        step = -(-rows // (8 * count)) * 8
        self.workers.map(lambda top: work(top, min(top + step, rows)), range(0, rows, step))

    def pad(self, plane: Plane) -> "PaddedPlane":
        """A float32 copy of a plane."""
        out = PaddedPlane(self, *plane.shape)
        picture = out.picture
        return out.fill(lambda top, bottom: np.copyto(picture[top:bottom], plane[top:bottom]))


class PaddedPlane:
    """A float32 plane inside mirrored margins. It is filled once, and only read after that."""

    def __init__(self, compute: ComputeContext, height: int, width: int) -> None:
        self.compute, self.height, self.width = compute, height, width
        self.data: Floats = np.asarray(_PooledBuffer(compute, planes.padded_shape(height, width)))
        self._half: PaddedPlane | None = None

    @property
    def picture(self) -> Floats:
        """A view without the margins."""
        return self.data[MARGIN : MARGIN + self.height, MARGIN : MARGIN + self.width]

    def blank(self) -> "PaddedPlane":
        """A plane of the same size that is yet to be filled."""
        return PaddedPlane(self.compute, self.height, self.width)

    def fill(self, rows: Callable[[int, int], None], is_interim: bool = False) -> "PaddedPlane":
        """Fill the picture tile by tile with `rows(top, bottom)`, and mirror it.

        An interim plane is neither searched, warped nor thresholded, so one block is mirrored.
        """
        reach = INTERIM_REACH if is_interim else self.data.size

        def tile(top: int, bottom: int) -> None:
            rows(top, bottom)
            planes.mirror(self.data, self.height, self.width, reach, top, bottom)

        self.compute.tiles(tile, self.height, self.height * self.width)
        return self

    @property
    def half(self) -> "PaddedPlane":
        """The picture at the next coarser scale."""
        if (out := self._half) is None:  # not `cached_property`, whose lock all planes would share
            out = PaddedPlane(self.compute, (self.height + 1) // 2, (self.width + 1) // 2)
            self._half = out.fill(self._resampler(planes.halve, out))
        return out

    def forget_half(self) -> None:
        """Free the coarser scales. They are made again if they are needed."""
        self._half = None

    def doubled(self, like: "PaddedPlane") -> "PaddedPlane":
        """The picture at the next finer scale, which is that of `like`."""
        out = like.blank()
        return out.fill(self._resampler(planes.double, out), is_interim=True)

    def _resampler(
        self, kernel: Callable[..., None], out: "PaddedPlane"
    ) -> Callable[[int, int], None]:
        def rows(top: int, bottom: int) -> None:
            lines = _lines(self.data.shape[1], get_ident())
            kernel(self.data, out.data, lines, out.width, top, bottom)

        return rows


class _PooledBuffer:
    """A context's spare memory. It goes back with the last view, which may outlive a plane."""

    def __init__(self, compute: ComputeContext, shape: tuple[int, int]) -> None:
        self._spare = compute.spare[shape]
        try:
            self._memory = self._spare.pop()
        except IndexError:
            self._memory = _aligned_zeros(shape)
        self.__array_struct__ = self._memory.__array_struct__

    def __del__(self) -> None:
        if hasattr(self, "_memory"):
            self._spare.append(self._memory)


def _aligned_zeros(shape: tuple[int, int]) -> Floats:
    """The picture's rows start on cache lines, so that fewer vectors straddle two."""
    memory = np.zeros(shape[0] * shape[1] + CACHE_LINE, np.float32)
    start = (-memory.ctypes.data // 4 - MARGIN) % CACHE_LINE
    return memory[start : start - CACHE_LINE].reshape(shape)


@lru_cache(64)
def _lines(width: int, thread: int) -> Floats:
    """A thread's room for four rows."""
    return _aligned_zeros((4, width))


Terms = Sequence[tuple[float, PaddedPlane]]
"""Up to four padded planes of one size, each with its weight in a sum."""


def mix_to_padded(terms: Terms, offset: float = 0) -> PaddedPlane:
    """The weighted sum plus `offset`, as a padded plane."""
    out = terms[0][1].blank()
    return out.fill(_mixer(terms, offset, out.data, MARGIN, 0))


def mix_to_plane(terms: Terms, dtype: np.dtype[Any], peak: int, offset: float = 0) -> Plane:
    """The same as a plain array. Unless `peak` is 0, it is rounded and clipped to 0..`peak`."""
    first = terms[0][1]
    out = np.empty((first.height, first.width), dtype)
    first.compute.tiles(_mixer(terms, offset, out, 0, peak), first.height, out.size)
    return out


def _mixer(
    terms: Terms, offset: float, out: Plane, margin: int, peak: int
) -> Callable[[int, int], None]:
    first = terms[0][1]
    used = [term for term in terms if term[0]]  # the others need not be read
    weights, padded = zip(*used, *[(0, first)] * (4 - len(used)), strict=True)
    sources = tuple(each.data for each in padded)
    factors = np.array([*weights, offset], np.float32)
    return partial(planes.mix, sources, factors, float(peak), out, margin, first.width)
