"""Find out whether a test video is in sync with its reference.

Each test frame rules out the clean frames that fit it clearly worse than its best match does. The
videos are out of sync where frames keep ruling out their own partners, and agree on another offset.
A still scene rules out nothing, so it raises no alarm.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from vdenoise.report.scores.thumbnails import Thumbnails, patterns

_DEVIATIONS = 3.0  # by how many deviations of chance a frame must fit worse, to be ruled out
_ROUNDING = 1e-7  # an error between patterns that is as good as none
_LEAST_AGREEING = (
    8  # frames that must agree on an offset; fewer in a clip of under three times as many
)
_AGREEMENT = 0.8  # the share of frames that must allow the offset, from the first mismatch on


@dataclass(frozen=True)
class SyncLoss:
    """From test frame `start` on, frame `i` shows clean frame `i + offset`."""

    start: int
    offset: int


class Alignment:
    """Matches each test thumbnail against each clean one. The two stacks are equally long."""

    def __init__(self, clean: Thumbnails, test: Thumbnails) -> None:
        a, b = patterns(clean), patterns(test)
        errors, spans = _distances(b, a), _distances(a, a)
        best = errors.min(1, keepdims=True)
        span = spans[errors.argmin(1)]  # between each clean frame and the best match
        chance = 2 * np.sqrt(best * span / a.shape[1])
        self._excess = errors - best
        # A test frame that is its best match plus noise has an excess of `span`, and a blend of two
        # frames has less. Much more comes from neither, but from blur that one frame shares.
        self._ruled_out = (self._excess > _DEVIATIONS * chance + _ROUNDING) & (
            abs(self._excess - span) < span / 2
        )
        self._mismatched = np.flatnonzero(self._ruled_out.diagonal())

    def confirmed(self) -> NDArray[np.intp]:
        """The frames that allow their own partner, and rule out both of its neighbours."""
        before, own, after = (self._ruled_out.diagonal(offset) for offset in (-1, 0, 1))
        return np.flatnonzero(before[:-1] & ~own[1:-1] & after[1:]) + 1

    def find_sync_loss(self) -> SyncLoss | None:
        """Find where the videos lose sync, if they do."""
        count = len(self._excess)
        needed = min(_LEAST_AGREEING, max(2, count // 3))
        misfits = {}
        for offset in range(1 - count, count):
            frames = self._in_range(self._mismatched, offset)
            if offset and len(frames) >= needed:
                misfits[offset] = self._excess[frames, frames + offset].mean()
        if not misfits:
            return None
        offset = min(misfits, key=lambda each: (misfits[each], abs(each)))
        for start in self._in_range(self._mismatched, offset)[: 1 - needed]:
            frames = self._in_range(np.arange(start, count), offset)
            allowed = ~self._ruled_out[frames, frames + offset]
            closer = self._excess[frames, frames + offset] < self._excess[frames, frames] / 2
            mismatched = self._ruled_out[frames, frames]
            if closer[0] and min(allowed.mean(), closer[mismatched].mean()) >= _AGREEMENT:
                return SyncLoss(int(start), offset)
        return None

    def _in_range(self, frames: NDArray[np.intp], offset: int) -> NDArray[np.intp]:
        return frames[(frames + offset >= 0) & (frames + offset < len(self._excess))]


def _distances(a: NDArray[np.float64], b: NDArray[np.float64]) -> NDArray[np.float64]:
    """The squared distance from each row of `a` to each row of `b`."""
    squares = np.square(a).sum(1)[:, None] + np.square(b).sum(1)
    return np.asarray(np.maximum(squares - 2 * a @ b.T, 0))
