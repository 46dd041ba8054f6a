"""Tell a new scene from a moving one."""

import numpy as np

from vdenoise.kernels.jit import Floats

DETAILED = 6.0  # a block takes part if the two frames hold this many times the noise's energy
MISMATCH = 0.08  # it failed to match if its difference holds this share of its sum's detail
CUT_SHARE = 0.5  # of the blocks that take part
QUORUM = 0.03  # of all blocks


def is_cut(missed: Floats, shared: Floats, expected: Floats) -> bool:
    """Whether most detail found no match in the earlier frame, even after motion compensation.

    The arguments are each block's energy at its lowest frequencies: in its difference from the
    aligned block, in their sum, and what noise would give either.
    """
    # The noise may have risen, or been underrated: it is at least what the best matches show.
    expected = np.maximum(expected, np.partition(missed, len(missed) // 3)[len(missed) // 3])
    is_detailed = missed + shared > DETAILED * expected
    is_missed = is_detailed & (missed > 1.5 * expected + MISMATCH * shared)
    return bool(is_missed.sum() > max(CUT_SHARE * is_detailed.sum(), QUORUM * len(missed), 3))
