"""A network's layers: fully connected, and convolutional.

NumPy's own product would wake BLAS's threads, which then spin on the cores that the tiles need.
"""

from vdenoise.kernels.jit import Floats, inline, kernel
from vdenoise.kernels.lanes import LANES, load, maximum, minimum, scratch, spread, store

ROWS, COLUMNS = 4, 2 * LANES  # of the outputs that are summed at once, in registers


@inline
def _begin(bias: Floats, left: int, sums: Floats) -> None:
    for k in range(2 * ROWS):
        store(sums, (k, 0), load(bias, left + k % 2 * LANES))


@inline
def _add(inputs: Floats, top: int, last: int, weights: Floats, left: int, sums: Floats) -> None:
    """Add the products of the inputs' rows from `top` on. None is read beyond `last`."""
    for i in range(len(weights)):
        for k in range(2 * ROWS):
            value = spread(inputs, (minimum(top + k // 2, last), i))
            term = value * load(weights, (i, left + k % 2 * LANES))
            store(sums, (k, 0), load(sums, (k, 0)) + term)


@inline
def _end(sums: Floats, least: float, out: Floats, top: int, left: int) -> None:
    for k in range(2 * ROWS):
        at = minimum(top + k // 2, len(out) - 1), left + k % 2 * LANES
        store(out, at, maximum(load(sums, (k, 0)), least))


@kernel
def dense(inputs: Floats, weights: Floats, bias: Floats, least: float, out: Floats) -> None:
    """Write `maximum(inputs @ weights + bias, least)`, whose width is a multiple of `COLUMNS`."""
    sums = scratch(8)
    for top in range(0, len(out), ROWS):
        for left in range(0, len(bias), COLUMNS):
            _begin(bias, left, sums)
            _add(inputs, top, len(out) - 1, weights, left, sums)
            _end(sums, least, out, top, left)


@kernel
def convolve(inputs: Floats, weights: Floats, bias: Floats, least: float, out: Floats) -> None:
    """The same for each place of a picture, summed over a window that lies inside the inputs.

    Pictures have shape (height, width, channels), and `weights` (down, across, channels, outputs).
    """
    sums, last = scratch(8), out.shape[1] - 1
    for y in range(len(out)):
        for left in range(0, len(bias), COLUMNS):
            for x in range(0, last + 1, ROWS):
                _begin(bias, left, sums)
                for down in range(weights.shape[0]):
                    for across in range(weights.shape[1]):
                        taps = weights[down, across]
                        _add(inputs[y + down], x + across, last + across, taps, left, sums)
                _end(sums, least, out[y], x, left)
