"""The last frames that were read, as far as a segment's lead-in needs them."""

from collections import deque
from dataclasses import replace

import cv2
import numpy as np

from vdenoise.frame import Frame, Plane
from vdenoise.jobs.margins import BESIDE_CUT, REHEARSED, Margins
from vdenoise.jobs.marks import Take

_GLANCE = 8  # one row in so many is looked at
_SLIGHT = 0.03  # of the last fresh frame's change, and of the change from sample to sample
_MEDIAN_SQUARE = 0.455  # of a normal variable, over its variance


class History:
    """The engine ignores a frame that repeats the last, so repeats do not push the rest out.

    Whether an inexact repeat is one is for the engine to say, so the latest are kept as well.
    """

    def __init__(self, margins: Margins) -> None:
        self._margins = margins
        self._fresh: deque[Take] = deque(maxlen=margins.lead_in + margins.distant)
        self._latest: deque[Take] = deque(maxlen=margins.lead_in)  # without exact repeats
        self._repeats: list[Take] = []  # of the last fresh frame, as far as it looks ahead
        self._change = 0.0  # that frame's, as a mean square
        self._certain = 0  # fresh frames, from the last before a change that was clearly no repeat

    @property
    def is_full(self) -> bool:
        """Whether earlier frames would add nothing, nor show these to be inexact repeats."""
        count = self._certain if self._margins.is_engine else len(self._fresh)
        return count >= self._margins.lead_in + self._margins.distant

    def add(self, take: Take) -> None:
        take, margins = Take(take.mark, take.frame) if take.clean else take, self._margins
        may_repeat = margins.is_engine and bool(self._fresh) and not take.mark.starts_afresh
        if may_repeat and take.mark.spot.checksum == self._latest[-1].mark.spot.checksum:
            take = Take(take.mark, replace(take.frame, planes=self._latest[-1].frame.planes))
        else:
            self._latest.append(take)
            if not (may_repeat and self._seems_repeated(take.frame)):
                self._fresh.append(take)
                self._certain += self._certain > 0
                return self._repeats.clear()
        if len(self._repeats) < margins.chunk + margins.look_ahead:
            self._repeats.append(take)

    def lead_in(self, is_cut: bool) -> list[Take]:
        """For a segment that starts with the next frame."""
        if is_cut and self._margins.is_engine:
            return [take.as_role("context") for take in list(self._latest)[-BESIDE_CUT:]]
        fresh = list(self._fresh)
        split = max(len(fresh) - self._margins.lead_in, 0)
        near = {t.mark.spot.number: t for t in (*fresh[split:], *self._repeats, *self._latest)}
        context = [near[number] for number in sorted(near)]
        rehearsed = max(len(context) - REHEARSED * self._margins.is_engine, 0)
        return [
            *(take.as_role("distant") for take in fresh[:split]),
            *(take.as_role("context") for take in context[:rehearsed]),
            *(take.as_role("rehearsal") for take in context[rehearsed:]),
        ]

    def _seems_repeated(self, frame: Frame) -> bool:
        """Whether it differs from the last fresh frame by far less than fresh noise would."""
        now, last = (each.planes[0][::_GLANCE] for each in (frame, self._fresh[-1].frame))
        change = cv2.norm(now, last, cv2.NORM_L2SQR) / now.size
        is_slight = change < _SLIGHT * self._change
        if (is_slight or not self._certain) and change >= _SLIGHT * _grain(now):
            is_slight, self._certain = False, self._certain or 1
        if not is_slight:
            self._change = change
        return is_slight


def _grain(rows: Plane) -> float:
    """The variance of the change from sample to sample, without that of edges."""
    across = np.square(np.subtract(rows[:, 2:], rows[:, :-2], dtype=np.float32))
    return float(np.median(across)) / _MEDIAN_SQUARE if across.size else 0.0
