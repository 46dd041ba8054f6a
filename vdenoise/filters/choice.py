"""Choose the filter, the default engine or a published method, and wrap it for real video.

For the engine, a frame passes through the wrappers in this order:

    WithinRange        brings float samples within the precision of float32
    _FlushAtRestarts   ends the stream before a frame that `starts_anew`
    _Refusing          refuses a frame that the engine would, before any wrapper holds it back
    ByCadence          makes one stream of whole frames or film's frames, or two of fields
    WithoutLetterbox   crops the letterbox
    Checked            keeps a surround flat, and warns of light lost in rounding
    AsSampled          sorts a Bayer mosaic by colour, or undoes an upscale
    WithoutFixedNoise  removes hot pixels and a fixed pattern

A published method gets only the first two, and is split into fields where the video is flagged.
"""

from collections.abc import Iterator, Sequence
from itertools import chain
from typing import TYPE_CHECKING, Any

from vdenoise.filters.base import FrameFilter
from vdenoise.filters.cadence import ByCadence
from vdenoise.filters.fields import ByFields
from vdenoise.filters.floats import WithinRange
from vdenoise.filters.letterbox import WithoutLetterbox
from vdenoise.filters.outcome import Checked
from vdenoise.filters.sampling import AsSampled
from vdenoise.frame import NO_CONTROLS, Controls, Frame
from vdenoise.methods.settings import MethodSettings
from vdenoise.settings import Schedule, Settings

if TYPE_CHECKING:  # which would import Numba
    from vdenoise.engine import Engine
    from vdenoise.engine.channels import ChannelLayout


def open_filter(
    settings: Settings,
    method: MethodSettings,
    schedule: Schedule = "immediate",
    is_interlaced: bool = False,
) -> FrameFilter:
    """Open the filter that the settings ask for, and import no other. The caller closes it."""
    if method.entry is None:
        return EngineFilter(settings, schedule, is_interlaced)
    method.check_noise(settings.sigma)
    from vdenoise.methods.stream import MethodFilter

    inner: FrameFilter = MethodFilter(settings, method)
    if _is_flagged(settings, is_interlaced):
        inner = ByFields(inner, MethodFilter(settings, method))
    return WithinRange(_FlushAtRestarts(inner))


def _is_flagged(settings: Settings, is_interlaced: bool) -> bool:
    order = settings.field_order
    return is_interlaced if order is None else order != "progressive"


class EngineFilter:
    """The default engine in all of its wrappers.

    Args:
        state: The result of another's `state()`, to go on from. Without one, it starts afresh.
    """

    def __init__(
        self, settings: Settings, schedule: Schedule, is_interlaced: bool, state: Sequence[Any] = ()
    ) -> None:
        from vdenoise.engine import Engine

        cadence, states = (state[0], list(state[1:])) if any(state) else (None, [])
        streams: list[_WrappedEngine] = []
        self._streams, self._cadence = streams, None

        def open_stream() -> FrameFilter:  # without `self`: a cycle would keep the engine's memory
            engine, *others = states.pop(0) if states else [None]
            streams.append(_WrappedEngine(Engine(settings, schedule, engine), settings, *others))
            return streams[-1].outermost

        inner = open_stream()
        if settings.field_order != "progressive":
            is_flagged, may_wait = _is_flagged(settings, is_interlaced), streams[0].may_wait
            inner = self._cadence = ByCadence(inner, open_stream, is_flagged, may_wait, cadence)
        inner = WithinRange(_FlushAtRestarts(_Refusing(inner)))
        self.push, self.flush, self.close = inner.push, inner.flush, inner.close

    def state(self) -> list[Any]:
        """After a flush, the state at the last frame that was not context."""
        return [self._cadence and self._cadence.state(), *(each.state() for each in self._streams)]


def wrap_engines(engines: "Sequence[Engine]") -> FrameFilter:
    """Make one filter of a camera's engines: one, or one for each field. It holds no frame back."""
    streams = [_WrappedEngine(each, Settings("live")).outermost for each in engines]
    return WithinRange(_FlushAtRestarts(ByFields(*streams) if len(streams) == 2 else streams[0]))


class _WrappedEngine:
    """The engine of one stream of frames or fields, and the wrappers that belong to that stream."""

    def __init__(
        self, engine: "Engine", settings: Settings, fixed_noise: Any = None, sampling: Any = None
    ) -> None:
        from vdenoise.filters.fixed_noise import WithoutFixedNoise

        self.may_wait = settings.preset != "live"
        mended = WithoutFixedNoise(engine, settings, self.may_wait, fixed_noise)
        sampled = AsSampled(mended, self.may_wait, sampling)
        self.outermost = WithoutLetterbox(Checked(sampled))
        self._parts = engine, mended, sampled

    def state(self) -> list[Any]:
        return [each.state() for each in self._parts]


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


class _Refusing:
    """Raises a UsageError for a frame that cannot be part of the stream."""

    def __init__(self, inner: FrameFilter) -> None:
        self._inner = inner
        self._layout: ChannelLayout | None = None

    def push(self, frame: Frame, controls: Controls = NO_CONTROLS) -> Iterator[Frame]:
        from vdenoise.compute.planes import ComputeContext
        from vdenoise.engine.channels import ChannelLayout

        self._layout = self._layout or ChannelLayout(frame, ComputeContext())
        self._layout.check(frame)
        return self._inner.push(frame, controls)

    def flush(self) -> Iterator[Frame]:
        self._layout = None
        return self._inner.flush()

    def close(self) -> None:
        self._inner.close()
