"""Periodic FIR filters with resampling, down the columns or across the rows of a plane.

Both compute `out[i] = sum(taps[k] * source[(i * down + start + k) / up])`, over the `k` for which
the index is whole. One of `up` and `down` is 1.
"""

import numpy as np
from numpy.typing import NDArray

from vdenoise.kernels.jit import Floats, inline, kernel
from vdenoise.kernels.lanes import LANES, load, splat, spread, store

Offsets = NDArray[np.int64]


@inline
def _weigh(
    source: Floats, offsets: Offsets, taps: Floats, first: int, up: int, out: Floats
) -> None:
    """Sum the runs of `source` at `offsets`, times every `up`th tap from `first` on."""
    count = (taps.size - first + up - 1) // up
    if out.size < 4 * LANES:
        for x in range(out.size):
            value = np.float32(0)
            for k in range(count):
                value += taps[first + k * up] * source[offsets[k] + x]
            out[x] = value
        return
    for block in range(0, out.size, 4 * LANES):
        x = min(block, out.size - 4 * LANES)  # the last block overlaps the one before
        a = b = c = d = splat(0)
        for k in range(count):
            tap, at = spread(taps, first + k * up), offsets[k] + x
            a += tap * load(source, at)
            b += tap * load(source, at + LANES)
            c += tap * load(source, at + 2 * LANES)
            d += tap * load(source, at + 3 * LANES)
        store(out, x, a)
        store(out, x + LANES, b)
        store(out, x + 2 * LANES, c)
        store(out, x + 3 * LANES, d)


@kernel
def filter_down(
    source: Floats, taps: Floats, start: int, up: int, down: int, offsets: Offsets, out: Floats
) -> None:
    """Filter the columns of a flattened plane as wide as `out`. `offsets` is as long as `taps`."""
    width = out.shape[1]
    height = source.size // width
    for y in range(out.shape[0]):
        first = -(y * down + start) % up
        row = (y * down + start + first) // up % height
        for k in range(taps.size):
            offsets[k] = row * width
            row = row + 1 if row + 1 < height else 0
        _weigh(source, offsets, taps, first, up, out[y])


@inline
def _unroll(row: Floats, start: int, step: int, line: Floats) -> None:
    """Fill `line` with every `step`th sample of a periodic row."""
    done = 0
    while done < line.size:
        at = (start + done * step) % row.size
        count = min(line.size - done, (row.size - at + step - 1) // step)
        source, target = row[at:], line[done:]
        if step == 1:  # constant steps vectorise
            for x in range(count):
                target[x] = source[x]
        elif step == 2:
            for x in range(count):
                target[x] = source[2 * x]
        else:
            for x in range(count):
                target[x] = source[np.uint64(step * x)]
        done += count


@kernel
def filter_across(
    source: Floats, taps: Floats, start: int, down: int, offsets: Offsets, line: Floats, out: Floats
) -> None:
    """Filter and decimate rows. `line` holds `down * (out.shape[1] + taps.size)` samples."""
    span = out.shape[1] + taps.size
    for k in range(taps.size):
        offsets[k] = k % down * span + k // down
    for y in range(out.shape[0]):
        for phase in range(down):
            _unroll(source[y], start + phase, down, line[phase * span : (phase + 1) * span])
        _weigh(line, offsets, taps, 0, 1, out[y])


@kernel
def expand_across(
    source: Floats, taps: Floats, start: int, up: int, offsets: Offsets, line: Floats, out: Floats
) -> None:
    """Upsample and filter rows. `line` holds `2 * source.shape[1] + taps.size` samples."""
    width = source.shape[1]
    result, unrolled = line[:width], line[width:]
    for k in range(taps.size):
        offsets[k] = k
    for y in range(out.shape[0]):
        for phase in range(up):
            first = -(phase + start) % up
            _unroll(source[y], (phase + start + first) // up, 1, unrolled)
            _weigh(unrolled, offsets, taps, first, up, result)
            target = out[y, phase:]
            for x in range(width):
                target[np.uint64(x * up)] = result[x]
