"""Blend a noisy plane with a prediction of it, in overlapping 8 x 8 cosine transforms.

    result = prediction + gate * (noisy - prediction)

The prediction is a motion-compensated neighbour (multiframe) or the denoised coarser scale
(interscale). `WIDE` neighbouring blocks are worked on at once, one to a lane, so that the 64 rows
of a scratch array hold their 64 coefficients.
"""

from operator import add, mul, sub
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from vdenoise.kernels.gate import (
    Gate,
    prepare,
    read_blocks,
    reads_prediction,
    set_context,
    threshold,
)
from vdenoise.kernels.jit import Floats, Padded, kernel
from vdenoise.kernels.lanes import WIDE, Lanes, load, maximum, minimum, pick, splat, store
from vdenoise.kernels.maps import SQUARE, add_pairs, block_means
from vdenoise.kernels.planes import MARGIN, Extent, fetch_ahead, fetch_beside, line_of, mirror
from vdenoise.kernels.tracing import unrolled
from vdenoise.kernels.transform import (
    SIZE,
    Eight,
    forward,
    from_lanes,
    inverse,
    load_eight,
    store_eight,
    to_lanes,
)

SPAN = SIZE * WIDE  # the samples across the blocks that are worked on at once
_HALF_SPAN = SPAN // 2


class Lapping(NamedTuple):
    """How blocks overlap."""

    shifts: NDArray[np.intp]  # (grids, 2): how far up and left each lies, as in `Grids`
    window: Floats  # (8, 8): weighs the change before its transform
    shares: Floats  # (grids, 8, 8): weigh it afterwards, so that the grids add up to one


class Maps(NamedTuple):
    """What `blend` reads and writes for each square of 4 x 4 samples."""

    noisy: Floats  # the noisy plane's noise variance, as a multiple of the spectrum
    prediction: Floats  # the same for the prediction
    hint: Floats  # for chroma, luma's `kept`; for luma, empty
    left: Floats  # written: the same as `noisy`, for the result
    kept: Floats  # written: the mean gate
    overlap: float  # 1 if the prediction has already seen the noisy plane's noise, else 0


def _line(padded: Padded, y: int, x: int) -> Eight:
    """`SPAN` samples from (y, x) on."""
    return load_eight(padded, MARGIN + y, MARGIN + x, 0, WIDE, WIDE)


def _repeated(weights: Lanes) -> Eight:
    """A row of a window, for each block of a line."""
    return [pick(np.arange(start, start + WIDE) % SIZE, weights) for start in range(0, SPAN, WIDE)]


@unrolled
def _fetch(planes: tuple[Padded, Padded], stripe: int, done: int, y: int, x: int) -> None:
    """Ask for a part of the next stripe, and for line `y` of the next blocks.

    That is best done while thresholding, which itself needs nothing from memory.
    """
    for padded in planes:
        fetch_ahead(padded, stripe + SIZE, done, _HALF_SPAN)
        for step in range(0, SPAN, line_of(padded)):
            fetch_beside(padded, y, x + SPAN + step, 1)


@unrolled
def _analyze(padded: Padded, y: int, x: int, line: int, block: Floats) -> None:
    """Transform one line of the blocks from (y, x) on."""
    store_eight(block, line, SIZE, forward(to_lanes(_line(padded, y + line, x))))


@unrolled
def _analyze_change(
    noisy: Padded, prediction: Padded, y: int, x: int, line: int, window: Floats, block: Floats
) -> None:
    """The same for the windowed difference of two padded planes."""
    differences = map(sub, _line(noisy, y + line, x), _line(prediction, y + line, x))
    samples = list(map(mul, differences, _repeated(load(window, (line, 0)))))
    store_eight(block, line, SIZE, forward(to_lanes(samples)))


@unrolled
def _synthesize(block: Floats, shares: Lanes, line: int) -> Eight:
    """Transform one line of the blocks back, as the change that removes it."""
    samples = from_lanes(inverse(load_eight(block, line, 0, SIZE, 0, WIDE)))
    return list(map(mul, samples, _repeated(-shares)))


@unrolled
def _add_line(values: Eight, padded: Padded, y: int, x: int) -> Eight:
    return list(map(add, values, _line(padded, y, x)))


@unrolled
def _store_line(values: Eight, padded: Padded, y: int, x: int) -> None:
    for k, each in enumerate(values):
        store(padded, (MARGIN + y, MARGIN + x + k * WIDE), each)


@unrolled
def _noise_left(
    own: Lanes, other: Lanes, mean: Lanes, square: Lanes, overlap: float, persistence: float
) -> Lanes:
    """The result's variance, given the prediction's mean share in it, and its mean square."""
    shared = overlap * own + (2 - overlap) * persistence * minimum(
        own, other
    )  # twice the covariance
    return own * maximum(1 - 2 * mean + square, 0) + shared * (mean - square) + other * square


@kernel
def blend(
    noisy: Padded,
    prediction: Padded,
    out: Padded,
    lapping: Lapping,
    gate: Gate,
    spectrum: Floats,
    traits: Floats,
    maps: Maps,
    extent: Extent,
    top: int,
    bottom: int,
) -> None:
    """Blend rows `top` (a multiple of 8) to `bottom` of two padded planes into `out`.

    The grids' changes are summed in `out`, and the last grid adds the noisy plane. Added to that
    one by one, they would be too small for float16.
    """
    work = prepare(gate, spectrum, traits)
    first_row, end_row = top // SQUARE, (bottom + SQUARE - 1) // SQUARE
    part, stride = 1 / len(lapping.shifts), SPAN // len(lapping.shifts)
    for start in range(top, SQUARE * end_row + SIZE - 1, SIZE):
        for row in range(start // SQUARE, minimum(start // SQUARE + 2, end_row)):
            for column in range(maps.left.shape[1]):
                maps.left[row, column] = maps.kept[row, column] = 0
        done = 0
        for grid in range(len(lapping.shifts)):
            y = start - lapping.shifts[grid, 0]
            if y >= SQUARE * end_row:
                continue
            for x in range(-lapping.shifts[grid, 1], SQUARE * maps.noisy.shape[1], SPAN):
                i, j = (y + SQUARE - 1) // SQUARE, (x + SQUARE - 1) // SQUARE
                own, other = block_means(maps.noisy, i, j), block_means(maps.prediction, i, j)
                hint = block_means(maps.hint, i, j) if maps.hint.size else splat(0, WIDE)
                scale = set_context(work, gate, own, other, hint)
                for line in range(SIZE):
                    _analyze_change(noisy, prediction, y, x, line, lapping.window, work.change)
                for line in range(SIZE if reads_prediction(gate) else 0):
                    _analyze(prediction, y, x, line, work.guess)
                slopes, sums = read_blocks(work, gate, scale), (splat(0, WIDE), splat(0, WIDE))
                for v in range(SIZE):
                    _fetch((noisy, prediction), start, done + v * stride, y + v, x)
                    sums = threshold(work, gate, v, slopes, sums)
                mean, square = sums[0], 64 * sums[1]
                for line in range(maximum(top - y, 0), minimum(bottom - y, SIZE)):
                    fetch_ahead(out, start + SIZE, done + line * stride, _HALF_SPAN)
                    values = _synthesize(work.change, load(lapping.shares, (grid, line, 0)), line)
                    if grid:
                        values = _add_line(values, out, y + line, x)
                    if grid == len(lapping.shifts) - 1:
                        values = _add_line(values, noisy, y + line, x)
                    _store_line(values, out, y + line, x)
                done += SIZE * stride

                left = _noise_left(own, other, mean, square, maps.overlap, traits[0])
                for row in range(maximum(i, first_row), minimum(i + 2, end_row)):
                    add_pairs(maps.left, row, j, left * part)
                    add_pairs(maps.kept, row, j, (1 - mean) * part)
    mirror(out, extent, top, bottom)
