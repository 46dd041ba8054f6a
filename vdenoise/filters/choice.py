"""Choose the filter, vdenoise's own engine or a published method, and wrap it for real video."""

from collections.abc import Iterator, Sequence
from itertools import chain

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
    schedule: Schedule = "prompt",
    is_interlaced: bool = False,
) -> FrameFilter:
    """The filter that the settings ask for. Only that one is imported. The caller closes it."""
    fields = range(2 if is_interlaced else 1)
    if method.entry is None:
        from vdenoise.engine import Engine

        return wrap_engines([Engine(settings, schedule) for _ in fields])
    method.check_noise(settings.sigma)
    from vdenoise.methods.stream import MethodFilter

    return _wrap([MethodFilter(settings, method) for _ in fields])


def wrap_engines(engines: Sequence[FrameFilter]) -> FrameFilter:
    """One filter from an engine for each field, or from one for progressive video."""
    return _wrap([WithoutLetterbox(engine) for engine in engines])


def _wrap(filters: Sequence[FrameFilter]) -> FrameFilter:
    wrapped = [WithinRange(_Sequences(each)) for each in filters]
    return ByFields(*wrapped) if len(wrapped) == 2 else wrapped[0]


class _Sequences:
    """Ends a filter's stream wherever a frame starts anew."""

    def __init__(self, inner: FrameFilter) -> None:
        self._inner = inner

    def push(self, frame: Frame, controls: Controls = NO_CONTROLS) -> Iterator[Frame]:
        held = list(self._inner.flush()) if frame.starts_anew else []
        return chain(held, self._inner.push(frame, controls))

    def flush(self) -> Iterator[Frame]:
        return self._inner.flush()

    def close(self) -> None:
        self._inner.close()
