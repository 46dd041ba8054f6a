"""Show the denoiser the picture that was sampled: a mosaic's four colours, or an upscale's source.

Either is a choice of rows and columns. A mosaic's even ones come first and its odd ones follow
backwards, which gives four pictures that meet at their mirror images, with no edge between them.
"""

from collections import deque
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import chain

import numpy as np
from numpy.typing import NDArray

from vdenoise.detect.sampling import PERIOD, find_copies, is_mosaic
from vdenoise.filters.base import FrameFilter
from vdenoise.filters.copies import denoise_copy
from vdenoise.filters.learning import LearningFilter
from vdenoise.filters.notes import with_note
from vdenoise.frame import Controls, Frame, Note, Plane

MOSAIC = Note("Found a Bayer mosaic: denoising each of its colours as a picture.")
UPSCALE = Note("Found pixels repeated by an upscale: denoising at the original size.")

LOOK_EVERY = 32  # frames, while they are plain

Indices = NDArray[np.intp]


@dataclass(frozen=True)
class Grid:
    """How a frame was sampled.

    Attributes:
        copies: The rows and the columns that copy the one before, as `find_copies` gives them.
        has_fine_chroma: Each way, whether chroma was subsampled only after the upscale.
    """

    is_mosaic: bool = False
    copies: tuple[tuple[int, ...], ...] = ((), ())
    has_fine_chroma: tuple[bool, ...] = (False, False)


PLAIN = Grid()


@dataclass(frozen=True)
class SamplingState:
    """The grid in use, and another that the last frame had. Two frames in a row must have it."""

    grid: Grid
    seen: Grid
    count: int = 0


class AsSampled(LearningFilter[SamplingState]):
    """Rearranges frames for a filter, and its results back again."""

    def __init__(
        self, inner: FrameFilter, may_wait: bool, state: SamplingState | None = None
    ) -> None:
        super().__init__(inner, may_wait, state)
        self._given: deque[tuple[Frame, Grid]] = deque()

    def _study(self, frames: Sequence[Frame]) -> SamplingState:
        grid = _find_grid(frames[-1], PLAIN)
        if grid != PLAIN and any(_find_grid(each, grid) != grid for each in frames):
            grid = PLAIN
        return SamplingState(grid, grid)

    def _take(
        self, state: SamplingState, frame: Frame, controls: Controls
    ) -> tuple[SamplingState, Iterator[Frame]]:
        grid, seen, count = state.grid, state.seen, state.count + 1
        if seen != PLAIN or grid != PLAIN or not count % LOOK_EVERY:
            seen = _find_grid(frame, grid)
        held: Iterator[Frame] = iter(())
        if seen == state.seen != grid:
            grid, held = seen, self._inner.flush()
            positions = tuple(each._replace(frames_since_reset=0) for each in controls.positions)
            controls = replace(controls, positions=positions)
        ready = self._inner.push(_rearranged(frame, grid), controls)
        if not controls.is_context:
            self._given.append((frame, grid))
        return SamplingState(grid, seen, count), map(self._restore, chain(held, ready))

    def _end(self) -> Iterator[Frame]:
        return map(self._restore, self._inner.flush())

    def _restore(self, result: Frame) -> Frame:
        given, grid = self._given.popleft()
        if grid == PLAIN:
            return result
        planes = []
        for index, (own, denoised) in enumerate(zip(given.planes, result.planes, strict=True)):
            (rows, down), (columns, across) = (_indices(given, index, grid, a) for a in (0, 1))
            plane = _pick(denoised, down, across)
            if not grid.is_mosaic:
                plane = denoise_copy(own, _pick(own, rows[down], columns[across]), plane)
            planes.append(plane)
        restored = replace(result, planes=tuple(planes), format=given.format)
        return with_note(restored, MOSAIC if grid.is_mosaic else UPSCALE)


def _find_grid(frame: Frame, known: Grid) -> Grid:
    """What the frame shows, or where it shows nothing, what is `known`."""
    mosaic = is_mosaic(frame)
    if mosaic or (mosaic is None and known.is_mosaic):
        return Grid(is_mosaic=True)
    found = find_copies(frame.planes[0].T), find_copies(frame.planes[0])
    copies = tuple(
        old if new is None else new for old, new in zip(known.copies, found, strict=True)
    )
    if copies == known.copies:
        return replace(known, is_mosaic=False)
    chroma = frame.picture[-1]
    has_fine_chroma = tuple(
        bool(own and halvings) and find_copies(plane) == ()
        for own, halvings, plane in zip(
            copies, frame.format.subsampling, (chroma.T, chroma), strict=True
        )
    )
    return Grid(False, copies, has_fine_chroma)


def _rearranged(frame: Frame, grid: Grid) -> Frame:
    if grid == PLAIN:
        return frame
    planes = tuple(
        _pick(plane, *(_indices(frame, index, grid, axis)[0] for axis in (0, 1)))
        for index, plane in enumerate(frame.planes)
    )
    down, across = (_halvings(frame, grid, axis) for axis in (0, 1))
    return replace(frame, planes=planes, format=replace(frame.format, subsampling=(down, across)))


def _halvings(frame: Frame, grid: Grid, axis: int) -> int:
    """The subsampling of the rearranged frame."""
    return 0 if grid.has_fine_chroma[axis] else frame.format.subsampling[axis]


def _indices(frame: Frame, index: int, grid: Grid, axis: int) -> tuple[Indices, Indices]:
    """Along one axis of a plane: the samples to take, and where each sample then finds its own."""
    places = np.arange(frame.planes[index].shape[axis])
    if grid.is_mosaic:
        taken = np.concatenate([places[::2], places[1::2][::-1]])
        return taken, np.argsort(taken)
    is_new = ~np.isin(np.arange(frame.planes[0].shape[axis]) % PERIOD, grid.copies[axis])
    is_new[0] = True
    taken, owners = np.flatnonzero(is_new), np.cumsum(is_new) - 1
    if index not in (1, 2) or frame.format.family != "yuv":
        return taken, owners
    before, after = frame.format.subsampling[axis], _halvings(frame, grid, axis)
    return taken[:: 1 << after] >> before, owners[places << before] >> after


def _pick(plane: Plane, rows: Indices, columns: Indices) -> Plane:
    return plane.take(rows, 0).take(columns, 1)
