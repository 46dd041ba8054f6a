"""Compare the brightness of two frames along their motion."""

from vdenoise.kernels.jit import F, Floats, brief_kernel
from vdenoise.kernels.maps import SQUARE
from vdenoise.kernels.warp import CELL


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
            y = min(max(i + flow[0, down, across] * cell / CELL, 0), rows - 1)
            x = min(max(j + flow[1, down, across] * cell / CELL, 0), columns - 1)
            top, left = int(y), int(x)
            bottom, right = min(top + 1, rows - 1), min(left + 1, columns - 1)
            upper = before[top, left] + (x - left) * (before[top, right] - before[top, left])
            lower = before[bottom, left] + (x - left) * (
                before[bottom, right] - before[bottom, left]
            )
            out[0, m, n], out[1, m, n] = now[i, j], F(upper + (y - top) * (lower - upper))
