"""Choose the filter: vdenoise's own engine, or a published method. Only that one is imported."""

from collections.abc import Iterator, Sequence

from vdenoise.bars import WithoutBars
from vdenoise.fields import ByFields
from vdenoise.floats import WithinRange
from vdenoise.frame import Frame
from vdenoise.handover import Handover
from vdenoise.method_settings import MethodSettings
from vdenoise.pipeline import FrameFilter
from vdenoise.settings import Settings


def open_filter(
    settings: Settings,
    method: MethodSettings,
    is_prompt: bool = True,
    is_interlaced: bool = False,
    handovers: Sequence[Handover] = (),
) -> FrameFilter:
    """The filter that the settings ask for. The caller closes it.

    `is_prompt` is `Engine`'s, and so are the `handovers`: one for each field, or none.
    """
    if is_interlaced:
        shares = handovers[:1], handovers[1:]
        return ByFields(*(open_filter(settings, method, is_prompt, False, each) for each in shares))
    if method.entry is None:
        from vdenoise.engine import Engine

        engine = Engine(settings, is_prompt=is_prompt, handover=next(iter(handovers), None))
        return WithinRange(_Sequences(WithoutBars(engine)))
    method.check_noise(settings.sigma)
    from vdenoise.methods.stream import MethodFilter

    return WithinRange(_Sequences(MethodFilter(settings, method)))


class _Sequences:
    """Ends a filter's stream wherever a frame starts anew."""

    def __init__(self, inner: FrameFilter) -> None:
        self._inner = inner

    def push(self, frame: Frame) -> Iterator[Frame]:
        if frame.starts_anew:
            yield from self._inner.flush()
        yield from self._inner.push(frame)

    def flush(self) -> Iterator[Frame]:
        return self._inner.flush()

    def close(self) -> None:
        self._inner.close()
