"""Compare the brightness of two frames along their motion, and give one the other's."""

from vdenoise.kernels.jit import F, Floats, Padded, brief_kernel, kernel
from vdenoise.kernels.lanes import WIDE, clip, floor, item, load, minimum, store
from vdenoise.kernels.maps import SQUARE
from vdenoise.kernels.planes import MARGIN, Extent, mirror
from vdenoise.kernels.tracing import unrolled
from vdenoise.kernels.warp import CELL


@unrolled
def _between(values: Floats, y: float, x: float) -> float:
    """A map, interpolated. Its edges repeat."""
    last_row, last_column = (size - 1 for size in values.shape)
    y, x = clip(y, 0, last_row), clip(x, 0, last_column)
    top, left = floor(y), floor(x)
    columns, lines = (left, minimum(left + 1, last_column)), []
    for row in (top, minimum(top + 1, last_row)):
        first, second = (item(values, (row, column)) for column in columns)
        lines.append(first + (x - left) * (second - first))
    return lines[0] + (y - top) * (lines[1] - lines[0])


@brief_kernel
def match_squares(now: Floats, before: Floats, flow: Floats, halvings: int, out: Floats) -> None:
    """Read a map at evenly spread squares into `out[0]`, and an earlier map into `out[1]`.

    The earlier one is read where the nearest node's vector points, between its squares. The flow
    is that of the picture halved so many times.
    """
    rows, columns = now.shape
    cell = CELL // SQUARE << halvings
    for m in range(out.shape[1]):
        i = (2 * m + 1) * rows // (2 * out.shape[1])
        for n in range(out.shape[2]):
            j = (2 * n + 1) * columns // (2 * out.shape[2])
            down, across = (i + cell // 2) // cell, (j + cell // 2) // cell
            y = F(i + item(flow, (0, down, across)) * cell / CELL)
            x = F(j + item(flow, (1, down, across)) * cell / CELL)
            out[0, m, n], out[1, m, n] = item(now, (i, j)), _between(before, y, x)


@kernel
def relight(
    source: Padded,
    gains: Floats,
    offsets: Floats,
    out: Padded,
    extent: Extent,
    top: int,
    bottom: int,
) -> None:
    """Give rows `top` to `bottom` of a padded plane each its own gain, and then its offset."""
    for y in range(top, bottom):
        for x in range(MARGIN, MARGIN + extent[1], WIDE):
            store(out, (MARGIN + y, x), load(source, (MARGIN + y, x), WIDE) * gains[y] + offsets[y])
    mirror(out, extent, top, bottom)
