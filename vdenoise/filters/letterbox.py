"""Keep a letterbox or pillarbox away from the denoiser.

Its edges stand still while the picture moves, and would cause ringing and false motion.
"""

from collections import deque
from collections.abc import Iterator
from dataclasses import replace
from itertools import chain

from vdenoise.detect.letterbox import NO_LETTERBOX, LetterboxTracker, plane_windows
from vdenoise.filters.base import FrameFilter
from vdenoise.frame import NO_CONTROLS, Controls, Frame, Letterbox


class WithoutLetterbox:
    """Crops the letterbox before a filter, and puts it back unchanged afterwards."""

    def __init__(self, inner: FrameFilter) -> None:
        self._inner = inner
        self._given: deque[tuple[Frame, Letterbox]] = deque()
        self._tracker = LetterboxTracker()

    def push(self, frame: Frame, controls: Controls = NO_CONTROLS) -> Iterator[Frame]:
        frames_since_reset, letterbox = (
            controls.positions[0] if controls.positions else self._tracker.place(frame)
        )
        held = () if frames_since_reset else self._inner.flush()
        ready = self._inner.push(cut_off(frame, letterbox), controls)
        if not controls.is_context:
            self._given.append((frame, letterbox))
        return map(self._restore, chain(held, ready))

    def flush(self) -> Iterator[Frame]:
        self._tracker = LetterboxTracker()
        return map(self._restore, self._inner.flush())

    def close(self) -> None:
        self._inner.close()

    def _restore(self, inside: Frame) -> Frame:
        return put_back(inside, *self._given.popleft())


def cut_off(frame: Frame, letterbox: Letterbox) -> Frame:
    """The picture inside the letterbox."""
    if letterbox == NO_LETTERBOX:
        return frame
    pairs = zip(frame.planes, plane_windows(frame, letterbox), strict=True)
    return replace(frame, planes=tuple(plane[window] for plane, window in pairs))


def put_back(inside: Frame, given: Frame, letterbox: Letterbox) -> Frame:
    """A denoised picture, inside the letterbox of the frame that it was cut from."""
    if letterbox == NO_LETTERBOX:
        return inside
    planes = tuple(plane.copy() for plane in given.planes)
    for plane, window, part in zip(
        planes, plane_windows(given, letterbox), inside.planes, strict=True
    ):
        plane[window] = part
    return replace(inside, planes=planes)
