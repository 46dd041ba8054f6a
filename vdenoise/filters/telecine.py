"""Weave fields back into the film's frames, denoise those, and put each field where it was.

    the input's top fields      A B B C D
    its bottom fields           A B C D D
    the pictures denoised       A B B C D    (a repeat costs the engine nothing)

So a frame whose fields are shifted needs two pictures: its own, and the next frame's.
"""

from collections import deque
from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import chain

import numpy as np

from vdenoise.detect.fields import Match
from vdenoise.filters.base import FrameFilter
from vdenoise.filters.copies import denoise_copy
from vdenoise.frame import Controls, Frame, Plane


@dataclass
class _FilmFrame:
    """A picture that the filter was given, and in time its result."""

    planes: tuple[Plane, ...]
    result: Frame | None = None


@dataclass
class _VideoFrame:
    """A frame to output. Field `parity` is in the `first` picture, the other in the `second`."""

    given: Frame
    controls: Controls
    parity: int
    first: _FilmFrame
    second: _FilmFrame | None

    def woven(self) -> Frame | None:
        """The denoised frame, once both pictures are."""
        if not (self.first.result and self.second and self.second.result):
            return None
        if self.first is self.second:
            return self.first.result
        planes = tuple(plane.copy() for plane in self.given.planes)
        for parity, picture in (self.parity, self.first), (1 - self.parity, self.second):
            assert picture.result
            for each in zip(planes, picture.planes, picture.result.planes, strict=True):
                each[0][parity::2] = denoise_copy(*(plane[parity::2] for plane in each))
        return replace(self.first.result, planes=planes)


class ByFilmFrames:
    """Passes a filter whole pictures. Unless it `may_wait`, no frame waits for the next."""

    def __init__(self, inner: FrameFilter, may_wait: bool) -> None:
        self._inner, self._may_wait = inner, may_wait
        self._pictures: deque[_FilmFrame] = deque()  # whose results are still to come
        self._frames: deque[_VideoFrame] = deque()
        self._open: _VideoFrame | None = None  # its second field has no picture yet

    def push(
        self,
        frame: Frame,
        controls: Controls,
        previous: tuple[Plane, ...] | None,
        match: int,
        repeats: tuple[bool, ...],
    ) -> Iterator[Frame]:
        """Take a frame, its `Match`, and which of its fields repeat the `previous` frame's."""
        planes, is_shifted, parity = frame.planes, match < Match.WHOLE, match % 2
        if is_shifted and previous:
            planes = previous if repeats[parity] else _weave(planes, previous, parity)
        elif is_shifted:
            planes = _alone(planes, parity)
        picture, waiting = _FilmFrame(planes), self._open
        is_needed = waiting and (
            previous and match == waiting.parity if is_shifted else repeats[1 - waiting.parity]
        )
        if waiting and is_needed:
            waiting.second, self._open = picture, None
        ready = [self._settle()]
        own = replace(controls, is_context=False) if is_needed else controls
        ready.append(self._denoise(picture, frame, own))
        if not controls.is_context:
            output = _VideoFrame(frame, controls, parity, picture, None if is_shifted else picture)
            self._frames.append(output)
            self._open = output if is_shifted else None
        if not self._may_wait:
            ready.append(self._settle())
        return self._collect(chain(*ready))

    def flush(self) -> Iterator[Frame]:
        return self._collect(chain(self._settle(), self._inner.flush()))

    def _settle(self) -> Iterator[Frame]:
        """A field whose partner is lost, as at an edit, makes a picture by itself."""
        waiting, self._open = self._open, None
        if not waiting:
            return iter(())
        waiting.second = _FilmFrame(_alone(waiting.given.planes, 1 - waiting.parity))
        return self._denoise(waiting.second, waiting.given, waiting.controls)

    def _denoise(self, picture: _FilmFrame, frame: Frame, controls: Controls) -> Iterator[Frame]:
        if not controls.is_context:
            self._pictures.append(picture)
        is_same = picture.planes is frame.planes
        return self._inner.push(
            frame if is_same else replace(frame, planes=picture.planes), controls
        )

    def _collect(self, results: Iterator[Frame]) -> Iterator[Frame]:
        for result in results:
            self._pictures.popleft().result = result
            while self._frames and (woven := self._frames[0].woven()):
                self._frames.popleft()
                yield woven


def _alone(planes: tuple[Plane, ...], parity: int) -> tuple[Plane, ...]:
    """One field, with the rows between its own interpolated."""
    results = tuple(plane.copy() for plane in planes)
    for plane in results:
        if len(plane) > 1:
            rows = np.pad(plane, ((1, 1), (0, 0)), "reflect").astype(np.float32)
            means = (rows[:-2] + rows[2:])[1 - parity :: 2] / 2
            plane[1 - parity :: 2] = means if plane.dtype.kind == "f" else np.rint(means)
    return results


def _weave(now: tuple[Plane, ...], before: tuple[Plane, ...], parity: int) -> tuple[Plane, ...]:
    """One field of a frame, with the other field of the frame before."""
    planes = tuple(plane.copy() for plane in before)
    for plane, own in zip(planes, now, strict=True):
        plane[parity::2] = own[parity::2]
    return planes
