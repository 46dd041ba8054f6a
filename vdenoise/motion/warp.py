"""Moving a plane along a flow."""

from functools import lru_cache, partial

import numpy as np
from numpy.typing import NDArray

from vdenoise.compute.planes import PaddedPlane
from vdenoise.kernels import maps, warp
from vdenoise.kernels.jit import Floats
from vdenoise.motion.search import Search, node_grid


def subsample_flow(flow: Floats, plane: PaddedPlane, subsampling: tuple[int, int]) -> Floats:
    """Luma's flow for a plane that is halved (vertically, horizontally) this many times."""
    if subsampling == (0, 0):
        return flow
    places, factors = _subsampled_nodes(flow.shape, node_grid(plane), subsampling)
    return flow.take(places) * factors


@lru_cache(8)
def _subsampled_nodes(
    shape: tuple[int, ...], grid: tuple[int, int], subsampling: tuple[int, int]
) -> tuple[NDArray[np.intp], Floats]:
    """Where each node lies in luma's flattened flow, and what each axis is multiplied by."""
    nodes = (np.arange(count) << each for count, each in zip(grid, subsampling, strict=True))
    places = np.ravel_multi_index(np.ix_([0, 1], *nodes), shape, mode="clip")
    return np.asarray(places), np.float32(0.5) ** np.array(subsampling, np.float32)[:, None, None]


def warp_plane(plane: PaddedPlane, flow: Floats, how: Search) -> PaddedPlane:
    """The plane as it would look from the frame that the flow starts in."""
    out = plane.blank()
    rows = partial(warp.warp, plane.data, flow, out.data, how.agreement, how.roughness)
    return out.fill(rows, is_interim=True)


def warp_map(values: Floats, flow: Floats) -> Floats:
    """The same for one of the plane's maps."""
    out = np.empty_like(values)
    maps.carry(values, flow, out)
    return out
