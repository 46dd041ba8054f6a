"""Random inputs for the kernels. Sizes reach past a group of blocks at every vector width."""

import numpy as np
from hypothesis import strategies as st
from scipy.ndimage import gaussian_filter

from vdenoise.compute.planes import ComputeContext

COMPUTE = ComputeContext(threads=2)  # one thread would not cut planes into tiles
shapes = st.tuples(st.integers(1, 110), st.integers(1, 150))
rngs = st.integers(0, 2**32 - 1).map(np.random.default_rng)


def picture(rng, shape):
    smooth = gaussian_filter(rng.normal(128, 200, shape), 2)
    return (smooth + rng.normal(0, 5, shape)).astype(np.float32)


def flow(rng, shape, spread):
    """Vectors on a grid of 1/16, so that float32 and float64 round them to the same phase."""
    nodes = [-(-size // 8) + 1 for size in shape]
    vectors = rng.normal(0, 3, (2, 1, 1)) + rng.normal(0, spread, (2, *nodes))
    return (np.rint(vectors * 16) / 16).astype(np.float32)
