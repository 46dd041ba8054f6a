"""Map how far two planes differ."""

from vdenoise.kernels.jit import Floats, Padded, kernel
from vdenoise.kernels.lanes import WIDE, Lanes, add_within, load, pick, weigh
from vdenoise.kernels.maps import SQUARE
from vdenoise.kernels.planes import MARGIN
from vdenoise.kernels.tracing import unrolled

_SPAN = SQUARE * WIDE


@unrolled
def _energies(first: Padded, second: Padded, i: int, j: int) -> Lanes:
    """Of `WIDE` squares in a row, from (i, j) on."""
    places = [(MARGIN + SQUARE * i + row, MARGIN + SQUARE * j) for row in range(SQUARE)]
    rows = [load(first, at, _SPAN) - load(second, at, _SPAN) for at in places]
    columns = weigh(rows, rows)
    return sum(pick(range(k, _SPAN, SQUARE), columns) for k in range(SQUARE)) / SQUARE**2


@kernel
def difference_energy(first: Padded, second: Padded, out: Floats) -> None:
    """Write the mean squared difference of two padded planes, for each square of a map."""
    for i in range(len(out)):
        for j in range(out.shape[1]):
            out[i, j] = 0
        for j in range(0, out.shape[1], WIDE):
            add_within(out, (i, j), _energies(first, second, i, j))
