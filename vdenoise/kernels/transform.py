"""A lapped 8 x 8 cosine transform, on eight neighbouring blocks at once, one to a lane.

Blocks start every four samples, and block (i, j) is centred on sample (4i, 4j). A group of blocks
is walked from top to bottom, so a row's horizontal transform serves two blocks: a `ring` keeps the
last eight such rows. A `basis` holds the first four columns of the transform's matrix, window
included; the others mirror them, with a change of sign in the odd rows.
"""

from vdenoise.kernels.jit import Floats, inline
from vdenoise.kernels.lanes import (
    Lanes,
    evens,
    load,
    odds,
    slide,
    spread,
    store,
    zip_high,
    zip_low,
)

SIZE = 8
STEP = 4
Four = tuple[Lanes, Lanes, Lanes, Lanes]


@inline
def _load_four(array: Floats, first: int, stride: int) -> Four:
    return (
        load(array, (first, 0)),
        load(array, (first + stride, 0)),
        load(array, (first + 2 * stride, 0)),
        load(array, (first + 3 * stride, 0)),
    )


@inline
def load_run(canvas: Floats, y: int, x: int) -> Four:
    """32 samples of a row."""
    return (
        load(canvas, (y, x)),
        load(canvas, (y, x + 8)),
        load(canvas, (y, x + 16)),
        load(canvas, (y, x + 24)),
    )


@inline
def deal(run: Four) -> Four:
    """Deal 32 samples out to eight blocks: vector k gets each block's sample k."""
    a, b = evens(run[0], run[1]), evens(run[2], run[3])
    c, d = odds(run[0], run[1]), odds(run[2], run[3])
    return evens(a, b), evens(c, d), odds(a, b), odds(c, d)


@inline
def _gather(hands: Four) -> Four:
    """Undo `deal`."""
    a, b = zip_low(hands[0], hands[2]), zip_high(hands[0], hands[2])
    c, d = zip_low(hands[1], hands[3]), zip_high(hands[1], hands[3])
    return zip_low(a, c), zip_high(a, c), zip_low(b, d), zip_high(b, d)


@inline
def _dot(basis: Floats, k: int, x: Four) -> Lanes:
    value = spread(basis, (k, 0)) * x[0] + spread(basis, (k, 1)) * x[1]
    return value + spread(basis, (k, 2)) * x[2] + spread(basis, (k, 3)) * x[3]


@inline
def analyze(head: Four, tail: Four, basis: Floats, out: Floats, first: int, stride: int) -> None:
    """Transform eight samples, and write the coefficients `stride` rows apart."""
    sums = head[0] + tail[3], head[1] + tail[2], head[2] + tail[1], head[3] + tail[0]
    gaps = head[0] - tail[3], head[1] - tail[2], head[2] - tail[1], head[3] - tail[0]
    for k in range(0, SIZE, 2):
        store(out, (first + k * stride, 0), _dot(basis, k, sums))
        store(out, (first + (k + 1) * stride, 0), _dot(basis, k + 1, gaps))


@inline
def _synthesize(source: Floats, first: int, stride: int, basis: Floats) -> tuple[Four, Four]:
    """Undo `analyze`. This `basis` has four rows for even coefficients, then four for odd."""
    even, odd = (
        _load_four(source, first, 2 * stride),
        _load_four(source, first + stride, 2 * stride),
    )
    e = _dot(basis, 0, even), _dot(basis, 1, even), _dot(basis, 2, even), _dot(basis, 3, even)
    o = _dot(basis, 4, odd), _dot(basis, 5, odd), _dot(basis, 6, odd), _dot(basis, 7, odd)
    head = e[0] + o[0], e[1] + o[1], e[2] + o[2], e[3] + o[3]
    return head, (e[3] - o[3], e[2] - o[2], e[1] - o[1], e[0] - o[0])


@inline
def analyze_columns(ring: Floats, upper: int, basis: Floats, block: Floats) -> None:
    """Finish a block from the ring, where its upper half starts at row `upper` (0 or 32)."""
    for k in range(SIZE):
        head, tail = _load_four(ring, upper + k, SIZE), _load_four(ring, 32 - upper + k, SIZE)
        analyze(head, tail, basis, block, k, SIZE)


@inline
def synthesize_columns(block: Floats, basis: Floats, rows: Floats) -> None:
    """Add a block's upper half to the lower half of the one above.

    Rows 0 to 31 of `rows` get the four finished lines; 32 to 63 wait for the block below.
    """
    for k in range(SIZE):
        head, tail = _synthesize(block, k, SIZE, basis)
        for line in range(STEP):
            at = line * SIZE + k
            store(rows, (at, 0), head[line] + load(rows, (32 + at, 0)))
            store(rows, (32 + at, 0), tail[line])


@inline
def synthesize_line(rows: Floats, line: int, basis: Floats, carry: Floats, at: int) -> Four:
    """32 finished samples, from four to the left of the group's first centre.

    Rows `at` on of `carry` hand the blocks' right halves to the next group.
    """
    head, tail = _synthesize(rows, line * SIZE, 1, basis)
    left = _load_four(carry, at, 1)
    for k in range(STEP):
        store(carry, (at + k, 0), tail[k])
    return _gather(
        (
            head[0] + slide(left[0], tail[0]),
            head[1] + slide(left[1], tail[1]),
            head[2] + slide(left[2], tail[2]),
            head[3] + slide(left[3], tail[3]),
        )
    )
