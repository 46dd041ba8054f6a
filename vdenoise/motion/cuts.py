"""Tell a new scene from a moving one."""

import numpy as np

from vdenoise.kernels.jit import Floats

# Only a block's lowest frequencies are compared, where pictures stand furthest above noise.
COARSE = np.s_[:, :3, :3]
DETAILED = 6.0  # a block takes part if the two frames hold this many times the noise's energy
MISMATCH = 0.08  # it failed to match if its difference holds this share of its sum's detail
CUT_SHARE = 0.5  # of the blocks that take part
QUORUM = 0.03  # of all blocks


def is_cut(differences: Floats, sums: Floats, noise: Floats) -> bool:
    """Whether most detail found no match in the earlier frame, even after motion compensation.

    The arguments are energies of shape (blocks, 8, 8): of aligned blocks' differences and sums,
    and what noise would give either.
    """
    missed, shared, expected = (np.einsum("nuv->n", e[COARSE]) for e in (differences, sums, noise))
    # The noise may have risen, or been underrated: it is at least what the best matches show.
    expected = np.maximum(expected, np.partition(missed, len(missed) // 3)[len(missed) // 3])
    is_detailed = missed + shared > DETAILED * expected
    is_missed = is_detailed & (missed > 1.5 * expected + MISMATCH * shared)
    return bool(is_missed.sum() > max(CUT_SHARE * is_detailed.sum(), QUORUM * len(missed), 3))
