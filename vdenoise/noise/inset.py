"""Find a noisy window in a much cleaner picture, such as a webcam's in a screen recording."""

from dataclasses import astuple, dataclass

import numpy as np
from numpy.typing import NDArray

from vdenoise.kernels.jit import Floats
from vdenoise.kernels.maps import SQUARE
from vdenoise.kernels.warp import CELL
from vdenoise.noise.sampling import Sample

QUIET_SHARE = 0.25  # of the places lie outside any window
FAINT = 800  # the energy that rounding may leave in a block's difference, in floors
LOUD = 16  # a window's places differ from the last frame this many times as much as the quiet ones
FEWEST_PLACES, SOLID = 12, 0.85  # a window has so many loud places, and they are this share of all
DENSE = 0.68  # of a window's samples change by a quarter deviation or more. Noise gives 0.85
MOST_BINS = 32  # each way, in the search among the places


@dataclass(frozen=True)
class Box:
    """A rectangle of a plane, in shares of its height and width, so that it suits every channel."""

    top: float
    bottom: float
    left: float
    right: float

    def window(self, shape: tuple[int, ...]) -> tuple[slice, slice]:
        """Its part of a plane, or of a map."""
        rows, columns = (
            np.multiply(astuple(self), np.repeat(shape, 2)).round().astype(int)
        ).reshape(2, 2)
        return slice(*rows), slice(*columns)

    def holds(self, sample: Sample, margin: int = 0) -> NDArray[np.bool]:
        """Which places lie inside, by `margin` samples or more."""
        starts, ends = np.reshape(astuple(self), (2, 2)).T * sample.size
        places = sample.nodes * CELL
        return np.asarray(((starts + margin <= places) & (places <= ends - margin)).all(1))


def suspect_inset(sample: Sample, floor: float) -> Box | None:
    """A solid rectangle of places that changed far more than the rest, if there is one."""
    fine = sample.whole[0] - sample.coarse[0]
    quiet = np.sort(fine)[int(QUIET_SHARE * len(fine))] + FAINT * floor
    is_loud = fine > LOUD * quiet
    if np.count_nonzero(is_loud) < FEWEST_PLACES:
        return None
    bins = [min(size // CELL + 1, MOST_BINS) for size in sample.size]
    extent = [(0, size) for size in sample.size]
    votes = np.histogramdd(sample.nodes * CELL, bins, extent, weights=3 * is_loud - 2)[0]
    box = Box(*np.divide(_best_rectangle(votes), np.repeat(bins, 2)).tolist())
    inside = is_loud[box.holds(sample)]
    return box if inside.sum() >= max(FEWEST_PLACES, SOLID * len(inside)) else None


def outline(rough: Box, change: Floats, variance: float) -> Box | None:
    """The window's edges to a square, given the frame's difference from the aligned last one.

    `variance` is that of the noise inside. Changing text is no window: noise leaves no gaps.
    """
    rows, columns = (size // SQUARE for size in change.shape)
    squares = change[: rows * SQUARE, : columns * SQUARE].reshape(rows, SQUARE, columns, SQUARE)
    votes = np.where(squares.var((1, 3)) > variance / LOUD, 1, -1)
    down, across = rough.window(votes.shape)
    for _ in range(2):
        down = slice(*_best_runs(votes[:, across].sum(1)[None])[1:])
        across = slice(*_best_runs(votes[down].sum(0)[None])[1:])
    if np.mean(np.square(squares[down, :, across]) > variance / LOUD) < DENSE:
        return None
    return Box(down.start / rows, down.stop / rows, across.start / columns, across.stop / columns)


def _best_rectangle(votes: NDArray[np.float64]) -> tuple[int, int, int, int]:
    """The top, bottom, left and right of the rectangle with the greatest sum."""
    tops, bottoms = np.triu_indices(len(votes) + 1, 1)
    above = np.pad(votes.cumsum(0), [(1, 0), (0, 0)])
    best, left, right = _best_runs(above[bottoms] - above[tops])
    return tops[best], bottoms[best], left, right


def _best_runs(lines: NDArray[np.float64]) -> tuple[int, int, int]:
    """The line, start and end of the run with the greatest sum."""
    before = np.pad(lines.cumsum(1), [(0, 0), (1, 0)])
    sums = before[:, 1:] - np.minimum.accumulate(before, 1)[:, :-1]
    line, last = np.unravel_index(sums.argmax(), sums.shape)
    return int(line), int(before[line, : last + 1].argmin()), int(last) + 1
