"""What the wrappers that learn from a stream have in common: an opening to study, and a state."""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from itertools import chain
from typing import Generic, TypeVar

from vdenoise.filters.base import FrameFilter
from vdenoise.frame import NO_CONTROLS, Controls, Frame

State = TypeVar("State")

OPENING = 16
"""Frames that are studied before the first is denoised. Look-ahead waits that long anyway."""


class LearningFilter(ABC, Generic[State]):
    """Holds a stream's first frames back to study them, and goes on learning from the later ones.

    Args:
        may_wait: Without it, no frame is held back.
        state: The result of another's `state()`, to go on from.
    """

    def __init__(self, inner: FrameFilter, may_wait: bool, state: State | None = None) -> None:
        self._inner, self._may_wait = inner, may_wait
        self._state = state
        self._saved: State | None = None
        self._held: list[tuple[Frame, Controls]] = []

    @abstractmethod
    def _study(self, frames: Sequence[Frame]) -> State:
        """The state with which to take the first of these frames."""

    @abstractmethod
    def _take(
        self, state: State, frame: Frame, controls: Controls
    ) -> tuple[State, Iterator[Frame]]:
        """Pass one frame on. Returns a new state, and the frames that are ready."""

    def _end(self) -> Iterator[Frame]:
        """End the inner filter's stream."""
        return self._inner.flush()

    def push(self, frame: Frame, controls: Controls = NO_CONTROLS) -> Iterator[Frame]:
        self._held.append((frame, controls))
        if self._state is None and self._may_wait and len(self._held) < OPENING:
            return iter(())
        return self._release()

    def flush(self) -> Iterator[Frame]:
        ready = chain(self._release(), self._end())
        self._state = None
        return ready

    def close(self) -> None:
        self._inner.close()

    def state(self) -> State | None:
        """The state after the last frame that was not context, if there was one."""
        return self._saved

    def _release(self) -> Iterator[Frame]:
        held, self._held, ready = self._held, [], []
        for frame, controls in held:
            state = self._state or self._study([each for each, _ in held])
            self._state, results = self._take(state, frame, controls)
            ready.append(results)
            if not controls.is_context:
                self._saved = self._state
        return chain(*ready)
