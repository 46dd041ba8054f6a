"""Choose the blocks that noise is measured on, and transform them."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from vdenoise.compute.planes import PaddedPlane
from vdenoise.kernels import noise
from vdenoise.kernels.jit import Floats
from vdenoise.kernels.maps import map_shape
from vdenoise.kernels.warp import CELL
from vdenoise.motion.search import node_grid

# While fewer than this share of the blocks show no noise at all, they are taken for logos and
# captions. More mean that the footage is clean, and they count.
OVERLAY_SHARE = 0.4
# Even black and white blocks count from this share on: the rest would be lettering, not noise.
GRAPHICS_SHARE = 0.72
CLIPPED_MARGIN = 0.08  # letterboxes and clipped areas lie within this share of the range's ends
DRAWS = 12  # sets of blocks, used in rotation; the estimates forget a frame before its set recurs


@dataclass(frozen=True)
class Sample:
    """Some blocks of a plane. `kernels.noise` explains the energies.

    Attributes:
        differences, sums: Of shape (blocks, 8, 8).
        whole, coarse: Their totals, of shape (2, blocks): over all frequencies, and the lowest.
    """

    differences: Floats
    sums: Floats
    whole: Floats
    coarse: Floats
    brightness: Floats


@lru_cache(8 * DRAWS)
def _choose_nodes(
    height: int, width: int, count: int, draw: int
) -> tuple[NDArray[np.intp], NDArray[np.intp]]:
    """Up to `count` nodes whose blocks lie inside a plane, spread evenly, and their map squares."""
    rows, columns = (max((size - CELL // 2) // CELL, 1) for size in (height, width))
    step = max(rows * columns / count, 1)
    starts = np.arange(min(count, rows * columns)) * step
    chosen = (starts + np.random.default_rng(draw).random(starts.size) * (step - 1)).astype(np.intp)
    nodes, across = np.stack(np.divmod(chosen, columns), 1) + 1, map_shape(height, width)[1]
    return nodes, 2 * (nodes[:, 0] * across + nodes[:, 1]) - np.c_[[0, 1, across, across + 1]]


def take_sample(
    now: PaddedPlane,
    before: tuple[PaddedPlane, Floats] | None,
    brightness: Floats,
    count: int,
    floor: float,
    seed: int,
) -> Sample:
    """Compare blocks of `now` with the earlier frame, given with the flow to it, if there is one.

    A block whose variance is below `floor` has no noise. Each `seed` takes other blocks.
    """
    nodes, squares = _choose_nodes(now.height, now.width, count, seed % DRAWS)
    energies = np.empty((2, len(nodes), CELL, CELL), np.float32)
    summary, is_ruled = np.empty((4, len(nodes)), np.float32), np.empty(len(nodes), bool)
    other, flow = before or (now, np.zeros((2, *node_grid(now)), np.float32))
    noise.sample(now.data, other.data, flow, nodes, energies[0], energies[1], summary, is_ruled)
    if before is None:
        energies[:], summary[:] = energies[1] / 2, summary[[1, 1, 3, 3]] / 2
    levels = np.divide(brightness.take(squares, mode="clip").sum(0), 4)
    is_silent = is_ruled | (summary[0] < 64 * floor)
    if 0 < np.count_nonzero(is_silent) < GRAPHICS_SHARE * len(nodes):
        margin = CLIPPED_MARGIN * np.ptp(levels)
        is_clipped = is_ruled & (
            (levels <= levels.min() + margin) | (levels >= levels.max() - margin)
        )
        is_overlaid = (is_silent & ~is_clipped).sum() < OVERLAY_SHARE * (~is_clipped).sum()
        keep = ~(is_silent if is_overlaid else is_clipped)
        energies, summary, levels = energies.compress(keep, 1), summary[:, keep], levels[keep]
    return Sample(energies[0], energies[1], summary[:2], summary[2:], levels)
