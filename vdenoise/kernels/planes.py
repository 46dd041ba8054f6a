"""Moving whole planes in and out of their padding, and between scales.

A padded plane is an array that holds a plane at (MARGIN, MARGIN), mirrored out to the array's
edges, so that other kernels can read past the picture without asking where it ends.
A kernel that writes one takes its `Extent`, and mirrors the rows that it has written.
"""

from collections.abc import Sequence
from functools import lru_cache
from typing import Any

from numpy.typing import NDArray

from vdenoise.kernels.jit import Floats, Padded, inline, kernel
from vdenoise.kernels.lanes import (
    LANES,
    WIDE,
    Lanes,
    backward,
    clip,
    evens,
    interleave,
    item,
    load,
    maximum,
    minimum,
    odds,
    prefetch,
    rounded,
    scratch,
    splat,
    store,
    store_as,
    weigh,
)
from vdenoise.kernels.tracing import FLOAT, unrolled
from vdenoise.kernels.width import WIDTHS

MARGIN = 24  # a block of 8 wholly outside the picture, its filter taps, and room to search
CACHE_LINE = 16  # float32 values
_GROUP = 8 * max(WIDTHS)  # the same on every machine, since a vector that leaves the array is cut
_START = MARGIN - CACHE_LINE  # of the line before the picture's first, which holds what taps reach
_MIXED = 32  # samples at a time, which fill a register of AVX2 even as bytes

# Halving and doubling are a pair of windowed sincs, so that what survives both keeps its contrast.
HALVE_TAPS = (-0.012, -0.045, 0.117, 0.44, 0.44, 0.117, -0.045, -0.012)
DOUBLE_TAPS = (0.007, -0.068, 0.271, 0.893, -0.133, 0.03)  # a quarter sample before tap 3


Extent = tuple[int, int, int]
"""A picture's height and width, and how far it is mirrored: a multiple of 8, or to the edges."""


@lru_cache(256)
def padded_shape(height: int, width: int) -> tuple[int, int]:
    """The size of a plane once it is padded: whole groups of blocks, and the margins."""
    return -(-height // 8) * 8 + 2 * MARGIN, -(-(width + 12) // _GROUP) * _GROUP + 2 * MARGIN


def line_of(padded: Any) -> int:
    """How many of a plane's samples fill a cache line."""
    return int(4 * CACHE_LINE // padded.item_size)


@unrolled
def fetch_ahead(padded: Padded, y: int, start: int, count: int) -> None:
    """Ask for `count` samples to be cached, from `start` after the picture's row `y` begins.

    Processors do not follow a dozen rows at once, so kernels ask for their next stripe bit by bit.
    """
    for step in range(0, count, line_of(padded)):
        prefetch(padded, (MARGIN + y, start + step))


@unrolled
def fetch_beside(padded: Padded, y: int, x: int, rows: int) -> None:
    """Ask for the nearest cache to hold the line at `x` of the picture's `rows` from `y` on."""
    for row in range(rows):
        prefetch(padded, (MARGIN + y + row, MARGIN + x), 1)


@inline
def _reflect(index: int, size: int) -> int:
    if not -size <= index < 2 * size:
        index %= 2 * size
    return maximum(-1 - index, minimum(index, 2 * size - 1 - index))


@kernel
def mirror(padded: Padded, extent: Extent, top: int, bottom: int) -> None:
    """Fill the margins that mirror rows `top` to `bottom` of the picture."""
    height, width, reach = extent
    first, columns = maximum(MARGIN - reach, 0), minimum(MARGIN + width + reach, padded.shape[1])
    rows = minimum(MARGIN + height + reach, len(padded))
    for y in range(MARGIN + top, MARGIN + minimum(bottom, height)):
        if columns - MARGIN < 2 * width:
            for x in range(first, MARGIN, LANES):
                store(padded, (y, x), backward(load(padded, (y, 2 * MARGIN - LANES - x))))
            for x in range(MARGIN + width, columns, LANES):
                at = minimum(x, columns - LANES)
                source = 2 * (MARGIN + width) - LANES - at
                store(padded, (y, at), backward(load(padded, (y, source))))
        else:  # a narrow picture is mirrored over and over
            for x in range(columns):
                padded[y, x] = padded[y, MARGIN + _reflect(x - MARGIN, width)]
    for outside in range(first - MARGIN, rows - MARGIN - height):
        y = MARGIN + outside + height * (outside >= 0)
        source = _reflect(y - MARGIN, height)
        if top <= source < bottom:
            for x in range(0, columns, WIDE):
                store(padded, (y, x), load(padded, (MARGIN + source, x), WIDE))


@kernel
def pad(
    plane: NDArray[Any], centre: int, padded: Padded, extent: Extent, top: int, bottom: int
) -> None:
    """Write rows `top` to `bottom` of bytes or float32, less `centre`, into a padded plane."""
    whole = plane.shape[1] // _MIXED * _MIXED
    for y in range(top, bottom):
        for x in range(0, whole, _MIXED):
            fetch_ahead(padded, y + 1, x, _MIXED)
            store(padded, (MARGIN + y, MARGIN + x), load(plane, (y, x), _MIXED) - centre)
        for x in range(whole, plane.shape[1]):  # the lanes beyond the picture are mirrored over
            store(padded, (MARGIN + y, MARGIN + x), splat(item(plane, (y, x)) - centre))
    mirror(padded, extent, top, bottom)


def _halving(values: Sequence[Lanes]) -> Lanes:
    """`HALVE_TAPS`, which are the same backward."""
    return weigh(HALVE_TAPS[:4], [values[k] + values[7 - k] for k in range(4)])


@unrolled
def _halve_down(fine: Padded, y: int, x: int, lines: Floats) -> None:
    """Filter down for two rows from `y` on. Each gets a line of even columns, and one of odd."""
    top, left, count = MARGIN + 2 * y - 3, _START + 2 * x, len(HALVE_TAPS) + 2
    for k in range(0, 8 * WIDE, line_of(fine)):
        prefetch(fine, (top + count, 4 * left + k))
    columns = ([load(fine, (top + row, left + k), WIDE) for row in range(count)] for k in (0, WIDE))
    pairs = zip(*((_halving(each), _halving(each[2:])) for each in columns), strict=True)
    for row, pair in enumerate(pairs):
        store(lines, (2 * row, _START + x), evens(*pair))
        store(lines, (2 * row + 1, _START + x), odds(*pair))


@unrolled
def _halve_across(lines: Floats, first: int, x: int) -> Lanes:
    places = (MARGIN - _START - 3 + tap for tap in range(8))
    return _halving([load(lines, (first + at % 2, _START + x + at // 2), WIDE) for at in places])


@kernel
def halve(
    fine: Padded, coarse: Padded, lines: Floats, extent: Extent, top: int, bottom: int
) -> None:
    """Low-pass and decimate `fine` into rows `top` to `bottom` of `coarse`.

    `top` is even, and `lines` is room for four rows of `fine`.
    """
    width = extent[1]
    for y in range(top, bottom):
        if not y & 1:
            for x in range(0, width + (MARGIN - _START) // 2 + 2, WIDE):
                _halve_down(fine, y, x, lines)
        for x in range(0, width, WIDE):
            store(coarse, (MARGIN + y, MARGIN + x), _halve_across(lines, 2 * (y & 1), x))
    mirror(coarse, extent, top, bottom)


def _doubling(values: Sequence[Lanes]) -> tuple[Lanes, Lanes]:
    """From seven values, those a quarter sample before and after the middle one."""
    return weigh(DOUBLE_TAPS, values), weigh(DOUBLE_TAPS, values[::-1])


@unrolled
def _double_down(coarse: Padded, y: int, x: int, lines: Floats) -> None:
    prefetch(coarse, (MARGIN + y + 4, x))
    for row, values in enumerate(
        _doubling([load(coarse, (MARGIN + y + k, x), WIDE) for k in range(-3, 4)])
    ):
        store(lines, (row, x), values)


@unrolled
def _double_across(lines: Floats, row: int, x: int, fine: Padded, y: int) -> None:
    pair = _doubling([load(lines, (row, MARGIN + x + k), WIDE) for k in range(-3, 4)])
    prefetch(fine, (MARGIN + y + 1, MARGIN + 2 * x))
    for k, values in enumerate(interleave(*pair)):
        store(fine, (MARGIN + y, MARGIN + 2 * x + k * WIDE), values)


@kernel
def double(
    coarse: Padded, fine: Padded, lines: Floats, extent: Extent, top: int, bottom: int
) -> None:
    """Interpolate `coarse` into rows `top` (which is even) to `bottom` of `fine`.

    `lines` is room for two rows of `coarse`.
    """
    half = (extent[1] + 1) // 2
    for y in range(top, bottom):
        if not y & 1:
            for x in range(_START, MARGIN + half + 3, WIDE):
                _double_down(coarse, y >> 1, x, lines)
        for x in range(0, half, WIDE):
            _double_across(lines, y & 1, x, fine, y)
    mirror(fine, extent, top, bottom)


@unrolled
def _mixed(sources: Any, weights: Floats, peak: float, out: Any, y: int, x: int) -> Lanes:
    terms = [load(each, (MARGIN + y, MARGIN + x), _MIXED) for each in sources]
    values = weigh([item(weights, k) for k in range(4)], terms) + item(weights, 4)
    # In float16 many samples lie just halfway, so rounding those up would brighten the picture.
    return values if out.item_type == FLOAT else rounded(clip(values, 0, peak))


@kernel
def mix(
    sources: tuple[Padded, Padded, Padded, Padded],
    weights: Floats,
    peak: float,
    out: NDArray[Any],
    margin: int,
    width: int,
    top: int,
    bottom: int,
) -> None:
    """Write rows of a weighted sum of four padded planes into `out`, at (`margin`, `margin`).

    A fifth weight is added as it is. If `out` holds integers, they go up to `peak`.
    """
    rest = scratch(1, _MIXED)
    for y in range(top, bottom):
        for x in range(0, width, _MIXED):
            values = _mixed(sources, weights, peak, out, y, x)
            if x + _MIXED <= width:
                store_as(out, (margin + y, margin + x), values)
            else:
                store(rest, (0, 0), values)
                for k in range(width - x):
                    out[margin + y, margin + x + k] = item(rest, (0, k))
