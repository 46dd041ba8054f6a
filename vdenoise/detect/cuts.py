"""Tell a new scene from a moving one."""

import numpy as np

from vdenoise.kernels.jit import Floats

DETAILED = 6.0  # a block takes part if the two frames hold this many times the noise's energy
MISMATCH = 0.08  # it failed to match if its difference holds this share of its sum's detail
CUT_SHARE = 0.5  # at a cut, more than this share of the blocks that take part fail to match
# A few blocks are no evidence of a cut: more than this share of all, and this number, must fail.
QUORUM, FEWEST_BLOCKS = 0.03, 3
NOISE_MARGIN = 1.5  # noise alone often gives a difference somewhat more than its expected energy


def is_cut(missed: Floats, shared: Floats, expected: Floats) -> bool:
    """Whether most detail found no match in the earlier frame, even after motion compensation.

    The arguments are each block's energy at its lowest frequencies: in its difference from the
    aligned block, in their sum, and what noise would give either.
    """
    # The noise may have risen, or been underrated: it is at least what the best matches show.
    expected = np.maximum(expected, np.partition(missed, len(missed) // 3)[len(missed) // 3])
    is_detailed = missed + shared > DETAILED * expected
    is_missed = is_detailed & (missed > NOISE_MARGIN * expected + MISMATCH * shared)
    limit = max(CUT_SHARE * is_detailed.sum(), QUORUM * len(missed), FEWEST_BLOCKS)
    return bool(is_missed.sum() > limit)
