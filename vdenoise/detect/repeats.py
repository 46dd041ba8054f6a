"""Notice a frame that repeats the last one, noise and all, and so is no fresh evidence."""

import numpy as np

from vdenoise.frame import Plane

# A codec alters a repeat a little. These bound the mean square of that, as a share of the noise
# variance: over the plane, in any one block, and the square of the mean. Fresh noise gives 2.
OVERALL, LOCAL, SHIFT = 0.02, 0.3, 1e-4
BLOCK = 8
QUICK_ROW_STEP = 61  # one row in this many is compared first, which rules out most frames cheaply
QUICK_COLUMNS = 400  # at most, in each of those rows


def is_repeat(plane: Plane, last: Plane, variance: float) -> bool:
    """Whether nothing changed but what is slight against noise of this variance, which may be 0."""
    if not variance:
        return np.array_equal(plane, last)
    for step, across in ((QUICK_ROW_STEP, plane.shape[1] // QUICK_COLUMNS + 1), (1, 1)):
        change = np.subtract(plane[::step, ::across], last[::step, ::across], dtype=np.float64)
        squares = np.square(change)
        if squares.mean() > (OVERALL if step == 1 else LOCAL) * variance:
            return False
        if not squares.any() and np.array_equal(plane, last):
            return True
    for axis, size in enumerate(plane.shape):
        squares = np.add.reduceat(squares, range(0, size, BLOCK), axis)
    return bool(
        squares.max() <= LOCAL * variance * BLOCK**2 and change.mean() ** 2 <= SHIFT * variance
    )
