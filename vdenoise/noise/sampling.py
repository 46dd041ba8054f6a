"""Choose the blocks that noise is measured on, and transform them."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from vdenoise.canvas import Canvas
from vdenoise.kernels import noise
from vdenoise.kernels.jit import Floats
from vdenoise.kernels.warp import CELL
from vdenoise.motion.search import node_grid

# While fewer than this share of the blocks show no noise at all, they are taken for logos and
# captions. More mean that the footage is clean, and they count.
OVERLAY_SHARE = 0.4
# Even black and white blocks count from this share on: the rest would be lettering, not noise.
GRAPHICS_SHARE = 0.72
BAR_MARGIN = 0.08  # bars and clipped highlights lie within this share of the range's ends


@dataclass(frozen=True)
class Sample:
    """Some blocks of a plane. `kernels.noise` explains the energies, of shape (blocks, 8, 8)."""

    differences: Floats
    sums: Floats
    brightness: Floats


def _choose_nodes(plane: Canvas, count: int, rng: np.random.Generator) -> NDArray[np.intp]:
    """Up to `count` nodes whose blocks lie inside the plane, spread evenly over it."""
    rows, columns = (max((size - CELL // 2) // CELL, 1) for size in (plane.height, plane.width))
    step = max(rows * columns / count, 1)
    starts = np.arange(min(count, rows * columns)) * step
    chosen = (starts + rng.random(starts.size) * (step - 1)).astype(np.intp)
    return np.asarray(np.stack(np.divmod(chosen, columns), 1) + 1)


def take_sample(
    now: Canvas,
    before: tuple[Canvas, Floats] | None,
    brightness: Floats,
    count: int,
    floor: float,
    rng: np.random.Generator,
) -> Sample:
    """Compare blocks of `now` with the earlier frame, given with the flow to it, if there is one.

    A block whose variance is below `floor` has no noise.
    """
    nodes = _choose_nodes(now, count, rng)
    differences, sums = np.empty((2, len(nodes), CELL, CELL), np.float32)
    other, flow = before or (now, np.zeros((2, *node_grid(now)), np.float32))
    is_ruled = np.empty(len(nodes), bool)
    noise.sample(now.data, other.data, flow, nodes, differences, sums, is_ruled)
    if before is None:
        sums *= 0.5
        differences = sums
    columns = brightness.shape[1]
    squares = 2 * (nodes[:, :1] * columns + nodes[:, 1:]) - np.array([0, 1, columns, columns + 1])
    levels = np.einsum("nk->n", brightness.take(squares, mode="clip")) / 4
    is_silent = is_ruled | (np.einsum("nuv->n", differences) < 64 * floor)
    if not 0 < is_silent.mean() < GRAPHICS_SHARE:
        return Sample(differences, sums, levels)

    margin = BAR_MARGIN * np.ptp(levels)
    is_bar = is_ruled & ((levels <= levels.min() + margin) | (levels >= levels.max() - margin))
    is_overlaid = (is_silent & ~is_bar).sum() < OVERLAY_SHARE * (~is_bar).sum()
    keep = ~(is_silent if is_overlaid else is_bar)
    return Sample(differences[keep], sums[keep], levels[keep])
