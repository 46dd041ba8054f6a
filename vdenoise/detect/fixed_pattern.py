"""Measure the fine detail that two frames share in the same place.

Where the picture has moved between them, that can only be the sensor's fixed pattern.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from vdenoise.detect.sampling import BLOCK, block_indices, sample_blocks
from vdenoise.frame import Plane

BLOCKS = 14  # each way
FEWEST_BLOCKS = 12  # that have moved
LEAST_SHIFT = 2.0  # samples, after which a picture's own finest detail no longer matches
LEAST_CODES = 0.7  # the deviation below which subtracting a pattern would be lost in the rounding
CORRELATIONS = (0.15, 0.35, 0.35)  # of the median block, for each of the `Patterns`
AGREEING = 0.75  # the share of the blocks that must correlate at all
STRIPES = 3  # times what a pattern of samples would show as rows and columns by itself


class Patterns(NamedTuple):
    """The kinds of fixed pattern: an offset for each sample, each row, and each column."""

    samples: bool
    rows: bool
    columns: bool


class SharedDetail:
    """What some blocks of two frames have in common, for each kind of pattern."""

    def __init__(self, first: Plane, last: Plane) -> None:
        self.centres = np.ix_(*(block_indices(n, BLOCKS)[:, BLOCK // 2] for n in first.shape))
        self._least = 0 if first.dtype.kind == "f" else LEAST_CODES**2
        ones, others = (_details(sample_blocks(plane, BLOCKS)) for plane in (first, last))
        pairs = list(zip(ones, others, strict=True))
        self._shared = np.array([(a * b).mean(-1) for a, b in pairs])
        self._shared[1:] -= STRIPES * np.maximum(self._shared[0], 0) / BLOCK
        self._energy = np.array([(a * a + b * b).mean(-1) / 2 for a, b in pairs])

    def patterns(self, shifts: Plane | None = None) -> Patterns:
        """Those that the blocks show, given how far each moved, down and across.

        Without `shifts` all blocks count, which tells cheaply whether there can be any.
        """
        down, across = np.ones((2, 1, 1), bool) if shifts is None else shifts >= LEAST_SHIFT
        found = []
        for kind, has_moved in enumerate((down | across, down, across)):
            counts = has_moved & (self._energy[kind] > 0)
            shared, energy = self._shared[kind][counts], self._energy[kind][counts]
            found.append(
                len(shared) >= FEWEST_BLOCKS
                and bool(np.median(shared) > self._least)
                and bool(np.median(shared / energy) > CORRELATIONS[kind])
                and bool(np.mean(shared > 0) > AGREEING)
            )
        return Patterns(*found)


def _details(blocks: NDArray[np.float64]) -> list[NDArray[np.float64]]:
    """Each block's finest detail for each kind of pattern, scaled to keep a pattern's variance."""
    samples = np.diff(np.diff(blocks, 2, -1), 2, -2) / 6
    rows, columns = (np.diff(blocks.mean(axis), 2) / 6**0.5 for axis in (-1, -2))
    return [samples.reshape(*blocks.shape[:2], (BLOCK - 2) ** 2), rows, columns]
