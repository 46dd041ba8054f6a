"""Denoise interlaced video as two streams, so that fields from different moments never mix."""

from collections import deque
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from vdenoise.filters.base import FrameFilter
from vdenoise.frame import NO_CONTROLS, Controls, Frame


class ByFields:
    """Passes the even rows to one filter and the odd rows to another, and weaves their results."""

    def __init__(self, top: FrameFilter, bottom: FrameFilter) -> None:
        self._filters = top, bottom
        self._ready: tuple[deque[Frame], ...] = deque(), deque()
        self._given: deque[Frame] = deque()

    def push(self, frame: Frame, controls: Controls = NO_CONTROLS) -> Iterator[Frame]:
        if not controls.is_context:
            self._given.append(frame)
        for parity, (each, ready) in enumerate(zip(self._filters, self._ready, strict=True)):
            own = replace(controls, positions=controls.positions[parity : parity + 1])
            ready.extend(each.push(field_of(frame, parity), own))
        return self._weave()

    def flush(self) -> Iterator[Frame]:
        for each, ready in zip(self._filters, self._ready, strict=True):
            ready.extend(each.flush())
        return self._weave()

    def close(self) -> None:
        for each in self._filters:
            each.close()

    def _weave(self) -> Iterator[Frame]:
        while all(self._ready):
            fields = [ready.popleft() for ready in self._ready]
            planes = tuple(np.empty(p.shape, p.dtype) for p in self._given.popleft().planes)
            for parity, field in enumerate(fields):
                for plane, part in zip(planes, field.planes, strict=True):
                    plane[parity::2] = part[: len(plane[parity::2])]
            yield replace(fields[0], planes=planes)


def field_of(frame: Frame, parity: int) -> Frame:
    """One field of a frame. With an odd height, the shorter field repeats its last row."""
    planes = []
    for plane in frame.planes:
        rows = plane[parity::2] if len(plane) > parity else plane
        missing = -(-len(plane) // 2) - len(rows)
        planes.append(np.vstack([rows, rows[-1:]]) if missing else rows)
    return replace(frame, planes=tuple(planes))
