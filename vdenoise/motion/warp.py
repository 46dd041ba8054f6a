"""Moving a plane along a flow."""

from functools import partial

import numpy as np

from vdenoise.compute.planes import PaddedPlane
from vdenoise.kernels import maps, warp
from vdenoise.kernels.jit import Floats
from vdenoise.motion.search import Search, node_grid


def subsample_flow(flow: Floats, plane: PaddedPlane, subsampling: tuple[int, int]) -> Floats:
    """Luma's flow for a plane that is halved (vertically, horizontally) this many times."""
    if subsampling == (0, 0):
        return flow
    for axis, (nodes, halvings) in enumerate(zip(node_grid(plane), subsampling, strict=True)):
        flow = flow.take(np.arange(nodes) << halvings, axis + 1, mode="clip")
        flow[axis] /= 1 << halvings
    return flow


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
