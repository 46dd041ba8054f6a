"""Choose the blocks that noise is measured on, and transform them."""

from dataclasses import dataclass, replace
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
SAMPLED_SCALES = 3
COARSE = 3  # frequencies each way, where pictures stand furthest above noise: the lowest two bands
COARSE_SHARE = (COARSE**2 - 1) / (64 - COARSE**2)  # white noise's energy there, over the rest
_COUNTS = np.outer(noise.BAND_WIDTHS, noise.BAND_WIDTHS).astype(np.float32)  # of each band
_COUNTS[0, 0] = 0
_COARSE_COUNTS = _COUNTS * np.outer(*[np.arange(noise.BANDS) < 2] * 2)
_TOTALS = np.einsum("tvu,kl->tlvku", [_COUNTS, _COARSE_COUNTS], np.eye(2, dtype="f4")).reshape(
    4, -1
)


@dataclass(frozen=True)
class Sample:
    """Some places in a plane, each with one block at every sampled scale.

    Attributes:
        nodes: The places, as rows and columns of a flow.
        size: The plane's height and width.
        energies: Of shape (places, scales, bands, 2, bands), as `kernels.noise.sample` explains.
        whole: The finest blocks' total energies, of differences and of sums, of shape (2, places).
        coarse: The same over the `COARSE` frequencies.
        flow: To the earlier frame. If there was none, both kinds of energy are the frame's own.
    """

    nodes: NDArray[np.intp]
    size: tuple[int, int]
    energies: Floats
    brightness: Floats
    whole: Floats
    coarse: Floats
    flow: Floats | None

    @property
    def is_single(self) -> bool:
        """Whether there was no earlier frame."""
        return self.flow is None

    def part(self, keep: NDArray[np.bool]) -> "Sample":
        """Some of the places."""
        places = self.nodes[keep], self.size, self.energies[keep], self.brightness[keep]
        return Sample(*places, self.whole[:, keep], self.coarse[:, keep], self.flow)

    def fresh(self) -> "Sample":
        """As if the picture were flat, and nothing but the differences' noise were in it."""
        energies = self.energies[..., :1, :].repeat(2, -2)
        return replace(
            self, energies=energies, whole=self.whole[[0, 0]], coarse=self.coarse[[0, 0]]
        )


@lru_cache(8 * DRAWS)
def _choose_nodes(
    height: int, width: int, count: int, draw: int, box: tuple[int, ...]
) -> tuple[NDArray[np.intp], NDArray[np.intp]]:
    """Up to `count` nodes whose blocks lie inside a box, spread evenly, and their map squares."""
    first = (np.array(box[::2]) + CELL // 2 + CELL - 1) // CELL
    last = (np.array(box[1::2]) - CELL // 2) // CELL
    first = np.minimum(first, -(-np.array([height, width]) // CELL))
    rows, columns = np.maximum(last - first + 1, 1)
    step = max(rows * columns / count, 1)
    starts = np.arange(min(count, rows * columns)) * step
    chosen = (starts + np.random.default_rng(draw).random(starts.size) * (step - 1)).astype(np.intp)
    nodes, across = np.stack(np.divmod(chosen, columns), 1) + first, map_shape(height, width)[1]
    return nodes, 2 * (nodes[:, 0] * across + nodes[:, 1]) - np.c_[[0, 1, across, across + 1]]


def compare(
    now: PaddedPlane,
    before: tuple[PaddedPlane, Floats] | None,
    nodes: NDArray[np.intp],
    scales: int = SAMPLED_SCALES,
) -> tuple[Floats, NDArray[np.bool]]:
    """A sample's energies at these nodes, and which of its blocks have a constant row or column."""
    shape = len(nodes), scales, noise.BANDS
    energies, is_ruled = np.empty((*shape, CELL), np.float32), np.empty(len(nodes), bool)
    other, flow = before or (now, np.zeros((2, *node_grid(now)), np.float32))
    for scale in range(scales):
        now, other = (now.half, other.half) if scale else (now, other)
        size = now.height, now.width
        noise.sample(now.data, other.data, size, scale, nodes, flow, energies, is_ruled)
    energies = energies.reshape(*shape, 2, noise.BANDS)
    if before is None:
        energies[:] = energies[..., 1:, :] / 2
    return energies, is_ruled


def take_sample(
    now: PaddedPlane,
    before: tuple[PaddedPlane, Floats] | None,
    brightness: Floats,
    count: int,
    floor: float,
    seed: int,
    window: tuple[slice, slice] | None = None,
    scales: int = SAMPLED_SCALES,
) -> Sample:
    """Compare blocks of `now` with the earlier frame, given with the flow to it, if there is one.

    A block whose variance is below `floor` has no noise. Each `seed` takes other blocks, from the
    `window` if one is given. The estimator needs all `scales`.
    """
    down, across = window or (slice(0, now.height), slice(0, now.width))
    box = down.start, down.stop, across.start, across.stop
    nodes, squares = _choose_nodes(now.height, now.width, count, seed % DRAWS, box)
    energies, is_ruled = compare(now, before, nodes, scales)
    levels = np.divide(brightness.take(squares, mode="clip").sum(0), 4)
    whole, coarse = (_TOTALS @ energies[:, 0].reshape(len(nodes), -1).T).reshape(2, 2, -1)
    flow = before[1] if before else None
    sample = Sample(nodes, (now.height, now.width), energies, levels, whole, coarse, flow)
    is_silent = is_ruled | (whole[0] < 64 * floor)
    if 0 < np.count_nonzero(is_silent) < GRAPHICS_SHARE * len(nodes):
        margin = CLIPPED_MARGIN * np.ptp(levels)
        is_clipped = is_ruled & (
            (levels <= levels.min() + margin) | (levels >= levels.max() - margin)
        )
        is_overlaid = (is_silent & ~is_clipped).sum() < OVERLAY_SHARE * (~is_clipped).sum()
        return sample.part(~(is_silent if is_overlaid else is_clipped))
    return sample
