"""Separable periodic filters on the last two axes of an array, with their adjoints."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from vdenoise.kernels import fir
from vdenoise.kernels.jit import Floats

DOWN, ACROSS = -2, -1


class Filter:
    """`out[i] = sum(taps[k] * source[i * step + start + k])`. It is centred unless `start` says."""

    def __init__(self, taps: ArrayLike, start: int | None = None, step: int = 1) -> None:
        self.taps: Floats = np.array(taps, np.float32)
        self.start = -((self.taps.size - 1) // 2) if start is None else start
        self.step = step

    def apply(self, source: Floats, axis: int) -> Floats:
        return _resample(source, axis, self.taps, self.start, 1, self.step)

    def adjoint(self, source: Floats, axis: int) -> Floats:
        start = 1 - self.start - self.taps.size
        return _resample(source, axis, self.taps[::-1].copy(), start, self.step, 1)

    def __pow__(self, power: int) -> "Filter":
        return Filter(self.taps**power, self.start, self.step)

    def covariance(self, other: "Filter", lag: int) -> float:
        """Between this filter's output and the other's, `lag` places on, for unit white noise."""
        shift = other.start + lag * self.step - self.start
        mine, theirs = self.taps[max(shift, 0) :], other.taps[max(-shift, 0) :]
        overlap = min(mine.size, theirs.size)
        return float(mine[:overlap] @ theirs[:overlap])


@dataclass(frozen=True)
class Separable:
    """One filter down the columns, and one across the rows."""

    down: Filter
    across: Filter

    def apply(self, source: Floats) -> Floats:
        return self.across.apply(self.down.apply(source, DOWN), ACROSS)

    def adjoint(self, source: Floats) -> Floats:
        return self.down.adjoint(self.across.adjoint(source, ACROSS), DOWN)

    def __pow__(self, power: int) -> "Separable":
        return Separable(self.down**power, self.across**power)


def gaussian(deviation: float, radius: int) -> Separable:
    """A smoothing window whose taps sum to 1."""
    taps = np.exp(-0.5 * (np.arange(-radius, radius + 1) / deviation) ** 2)
    return Separable(*[Filter(taps / taps.sum())] * 2)


def _resample(source: Floats, axis: int, taps: Floats, start: int, up: int, down: int) -> Floats:
    source = np.ascontiguousarray(source, np.float32)
    shape = list(source.shape)
    shape[axis] = shape[axis] * up // down
    out = np.empty(shape, np.float32)
    offsets = np.empty(taps.size, np.int64)
    if axis == DOWN:
        for index in np.ndindex(*shape[:DOWN]):
            fir.filter_down(source[index].ravel(), taps, start, up, down, offsets, out[index])
        return out
    width = source.shape[ACROSS]
    rows, out_rows = source.reshape(-1, width), out.reshape(-1, shape[ACROSS])
    if up == 1:
        line = np.empty(width + down * taps.size, np.float32)
        fir.filter_across(rows, taps, start, down, offsets, line, out_rows)
    else:
        line = np.empty(2 * width + taps.size, np.float32)
        fir.expand_across(rows, taps, start, up, offsets, line, out_rows)
    return out
