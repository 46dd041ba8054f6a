"""Blend a noisy plane with a prediction of it, in overlapping 8 x 8 cosine transforms.

    result = prediction + gate * (noisy - prediction)

The prediction is a motion-compensated neighbour (multiframe) or the denoised coarser scale
(interscale). Eight neighbouring blocks are worked on at once, one to a lane, so that the 64 rows of
a scratch array hold their 64 coefficients.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from vdenoise.kernels.gate import Gate, reads_prediction, threshold, tune
from vdenoise.kernels.jit import F, Floats, inline, kernel
from vdenoise.kernels.lanes import LANES, load, maximum, minimum, scratch, splat, store
from vdenoise.kernels.maps import SQUARE, add_pairs, block_means
from vdenoise.kernels.planes import MARGIN, fetch_ahead
from vdenoise.kernels.transform import SIZE, forward, inverse, load_eight, store_eight, transpose


class Lapping(NamedTuple):
    """How blocks overlap."""

    shifts: NDArray[np.intp]  # (grids, 2): how far up and left each grid lies; the first, not up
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


@inline
def _analyze(padded: Floats, y: int, x: int, block: Floats) -> None:
    """Transform the rows of the eight blocks from (y, x) on."""
    for line in range(SIZE):
        samples = transpose(load_eight(padded, MARGIN + y + line, MARGIN + x, 0, SIZE))
        store_eight(block, SIZE * line, 1, forward(samples))


@inline
def _analyze_change(
    noisy: Floats, prediction: Floats, y: int, x: int, window: Floats, block: Floats
) -> None:
    """The same for the windowed difference of two padded planes."""
    samples = scratch(8)
    for line in range(SIZE):
        for lane in range(LANES):
            at = MARGIN + y + line, MARGIN + x + SIZE * lane
            difference = load(noisy, at) - load(prediction, at)
            store(samples, (lane, 0), difference * load(window, (line, 0)))
        store_eight(block, SIZE * line, 1, forward(transpose(load_eight(samples, 0, 0, 1, 0))))


@inline
def _synthesize(
    change: Floats, shares: Floats, onto: Floats, out: Floats, y: int, x: int, top: int, bottom: int
) -> None:
    """Transform the rows back, and write the sum with `onto` to the tile's rows of `out`."""
    samples = scratch(8)
    for line in range(max(top - y, 0), min(bottom - y, SIZE)):
        store_eight(samples, 0, 1, transpose(inverse(load_eight(change, SIZE * line, 0, 1, 0))))
        share = load(shares, (line, 0)) * (1 / 64)
        for lane in range(LANES):
            at = MARGIN + y + line, MARGIN + x + SIZE * lane
            store(out, at, load(onto, at) + share * load(samples, (lane, 0)))


@kernel
def blend(
    noisy: Floats,
    prediction: Floats,
    out: Floats,
    lapping: Lapping,
    gate: Gate,
    spectrum: Floats,
    traits: Floats,
    maps: Maps,
    top: int,
    bottom: int,
) -> None:
    """Blend rows `top` (a multiple of 8) to `bottom` of two padded planes into `out`."""
    change, guess, tuning = scratch(64), scratch(64), scratch(24)
    tune(gate, spectrum, traits, tuning)
    lasting = F((2 - maps.overlap) * traits[0])
    first_row, end_row = top // SQUARE, (bottom + SQUARE - 1) // SQUARE
    part = F(1 / len(lapping.shifts))
    stride = 64 * LANES // len(lapping.shifts)
    for start in range(top, SQUARE * end_row + SIZE - 1, SIZE):
        ahead = 0
        fresh = slice(start // SQUARE, min(start // SQUARE + 2, end_row))
        maps.left[fresh], maps.kept[fresh] = 0, 0
        for grid in range(len(lapping.shifts)):
            y, onto = start - lapping.shifts[grid, 0], out if grid else prediction
            if y >= SQUARE * end_row:
                continue
            for x in range(-lapping.shifts[grid, 1], SQUARE * maps.noisy.shape[1], SIZE * LANES):
                i, j = (y + SQUARE - 1) // SQUARE, (x + SQUARE - 1) // SQUARE
                own, other = block_means(maps.noisy, i, j), block_means(maps.prediction, i, j)
                fetch_ahead(noisy, start + SIZE, ahead, stride)
                _analyze_change(noisy, prediction, y, x, lapping.window, change)
                fetch_ahead(prediction, start + SIZE, ahead, stride)
                if reads_prediction(gate):
                    _analyze(prediction, y, x, guess)
                hint = block_means(maps.hint, i, j) if maps.hint.size else splat(0)
                mean, square = threshold(change, guess, own, other, hint, gate, tuning)
                fetch_ahead(out, start + SIZE, ahead, stride)
                ahead += stride
                _synthesize(change, lapping.shares[grid], onto, out, y, x, top, bottom)

                shared = maps.overlap * own + lasting * minimum(own, other)  # twice the covariance
                left = own * square + shared * (mean - square)
                left += other * maximum(1 - 2 * mean + square, 0)
                for row in range(max(i, first_row), min(i + 2, end_row)):
                    add_pairs(maps.left, row, j, left * part)
                    add_pairs(maps.kept, row, j, mean * part)
