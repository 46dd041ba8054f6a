"""Kernels for maps, which hold one value for each block of the transform."""

import numpy as np

from vdenoise.kernels.jit import F, Floats, kernel


def map_shape(height: int, width: int) -> tuple[int, int]:
    """The size of a plane's maps: its blocks, in whole groups of eight across."""
    return -(-height // 4) + 1, -(-(width + 4) // 32) * 8


@kernel
def carry(source: Floats, flow: Floats, out: Floats) -> None:
    """Move a map along a flow, to the nearest block."""
    rows, columns = source.shape
    for node_row in range((rows + 1) // 2):
        for node_column in range(columns // 2):
            node = min(node_column, flow.shape[2] - 1)
            down = int(np.rint(flow[0, node_row, node] * F(0.25)))
            right = int(np.rint(flow[1, node_row, node] * F(0.25)))
            for i in range(2 * node_row, min(2 * node_row + 2, rows)):
                row = source[min(max(i + down, 0), rows - 1)]
                for j in range(2 * node_column, 2 * node_column + 2):
                    out[i, j] = row[min(max(j + right, 0), columns - 1)]


@kernel
def coarsen(source: Floats, out: Floats, down: int, across: int) -> None:
    """Smooth a map by [1, 2, 1] each way, and keep every `down`-th row and `across`-th column."""
    last_row, last_column = source.shape[0] - 1, source.shape[1] - 1
    for i in range(out.shape[0]):
        y = min(i * down, last_row)
        above, here, below = source[max(y - 1, 0)], source[y], source[min(y + 1, last_row)]
        for j in range(out.shape[1]):
            x = min(j * across, last_column)
            left, right = max(x - 1, 0), min(x + 1, last_column)
            corners = above[left] + above[right] + below[left] + below[right]
            sides = above[x] + below[x] + here[left] + here[right]
            out[i, j] = (corners + F(2) * sides + F(4) * here[x]) * F(1 / 16)


def coarsened(source: Floats, shape: tuple[int, ...], halvings: tuple[int, int] = (1, 1)) -> Floats:
    """A map for a plane that is halved (vertically, horizontally) this many times."""
    out = np.empty(shape, np.float32)
    coarsen(source, out, 1 << halvings[0], 1 << halvings[1])
    return out
