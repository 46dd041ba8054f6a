"""Compare each denoised frame with its input: keep a surround flat, and warn of lost light."""

from collections import deque
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from vdenoise.detect.counts import has_lost_light
from vdenoise.detect.surround import find_surround, has_surround, ringing_of, surround_level
from vdenoise.filters.base import FrameFilter
from vdenoise.filters.notes import with_note
from vdenoise.frame import NO_CONTROLS, Controls, Frame, Note

SURROUND = Note("Found a flat surround: keeping the picture from bleeding into it.")
LOST_LIGHT = Note(
    "these are counts of under one photon a pixel, and rounding the result to integers changes "
    "their light: to get floats, give it as a float TIFF, an EXR or a float array",
    is_warning=True,
)


class Checked:
    """Checks a filter's results."""

    def __init__(self, inner: FrameFilter) -> None:
        self._inner = inner
        self._given: deque[Frame] = deque()

    def push(self, frame: Frame, controls: Controls = NO_CONTROLS) -> Iterator[Frame]:
        if not controls.is_context:
            self._given.append(frame)
        return map(self._check, self._inner.push(frame, controls))

    def flush(self) -> Iterator[Frame]:
        return map(self._check, self._inner.flush())

    def close(self) -> None:
        self._inner.close()

    def _check(self, result: Frame) -> Frame:
        given = self._given.popleft()
        if has_lost_light(given, result):
            return with_note(result, LOST_LIGHT)
        return _with_flat_surround(given, result) if has_surround(given) else result


def _with_flat_surround(given: Frame, result: Frame) -> Frame:
    """No sample of the surround ends further from its level than it began, if any would end far."""
    planes, luma = list(result.planes), given.planes[0]
    mask = find_surround(given, luma, surround_level(luma))
    for index, plane in enumerate(given.picture):
        if (level := surround_level(plane)) is not None:
            down, across = given.format.subsampling if index else (0, 0)
            low, high = np.minimum(plane, level), np.maximum(plane, level)
            kept = np.minimum(np.maximum(planes[index], low), high)
            planes[index] = np.where(mask[:: 1 << down, :: 1 << across], kept, planes[index])
    if np.abs(np.subtract(planes[0], result.planes[0], dtype=np.float32)).max() <= ringing_of(
        given
    ):
        return result
    return with_note(replace(result, planes=tuple(planes)), SURROUND)
