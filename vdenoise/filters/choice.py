"""Choose the filter, the default engine or a published method, and wrap it for real video.

A frame passes through the wrappers in this order:

    ByFields           splits interlaced video into two streams of fields
    WithinRange        brings float samples within the precision of float32
    _FlushAtRestarts   ends the stream before a frame that `starts_anew`
    WithoutLetterbox   crops the letterbox; a published method does that itself
"""

from collections.abc import Iterator, Sequence
from itertools import chain
from typing import Any

from vdenoise.filters.base import FrameFilter
from vdenoise.filters.fields import ByFields
from vdenoise.filters.floats import WithinRange
from vdenoise.filters.letterbox import WithoutLetterbox
from vdenoise.frame import NO_CONTROLS, Controls, Frame
from vdenoise.methods.settings import MethodSettings
from vdenoise.settings import Schedule, Settings


def open_filter(
    settings: Settings,
    method: MethodSettings,
    schedule: Schedule = "immediate",
    is_interlaced: bool = False,
) -> FrameFilter:
    """Open the filter that the settings ask for, and import no other. The caller closes it."""
    fields = range(2 if is_interlaced else 1)
    if method.entry is None:
        from vdenoise.engine import Engine

        return wrap_engines([Engine(settings, schedule) for _ in fields])
    method.check_noise(settings.sigma)
    from vdenoise.methods.stream import MethodFilter

    return _wrap([MethodFilter(settings, method) for _ in fields])


class EngineFilter:
    """The default engine in all of its wrappers.

    Args:
        state: The result of another's `state()`, to go on from. Without one, it starts afresh.
    """

    def __init__(
        self, settings: Settings, schedule: Schedule, is_interlaced: bool, state: Sequence[Any] = ()
    ) -> None:
        from vdenoise.engine import Engine

        states = state or [None] * (1 + is_interlaced)
        self._engines = [Engine(settings, schedule, each) for each in states]
        inner = wrap_engines(self._engines)
        self.push, self.flush, self.close = inner.push, inner.flush, inner.close

    def state(self) -> list[Any]:
        """After a flush, the state at the last frame that was not context."""
        return [engine.state() for engine in self._engines]


def wrap_engines(engines: Sequence[FrameFilter]) -> FrameFilter:
    """Make one filter of two engines, one for each field, or of one for progressive video."""
    return _wrap([WithoutLetterbox(engine) for engine in engines])


def _wrap(filters: Sequence[FrameFilter]) -> FrameFilter:
    wrapped = [WithinRange(_FlushAtRestarts(each)) for each in filters]
    return ByFields(*wrapped) if len(wrapped) == 2 else wrapped[0]


class _FlushAtRestarts:
    """Flushes the inner filter before each frame that `starts_anew`."""

    def __init__(self, inner: FrameFilter) -> None:
        self._inner = inner

    def push(self, frame: Frame, controls: Controls = NO_CONTROLS) -> Iterator[Frame]:
        held = list(self._inner.flush()) if frame.starts_anew else []
        return chain(held, self._inner.push(frame, controls))

    def flush(self) -> Iterator[Frame]:
        return self._inner.flush()

    def close(self) -> None:
        self._inner.close()
