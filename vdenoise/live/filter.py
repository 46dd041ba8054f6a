"""The filter of a live run, whose strength and speed can change from frame to frame."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

from vdenoise.engine import Engine
from vdenoise.filters.choice import wrap_engines
from vdenoise.frame import NO_CONTROLS, Controls, Frame
from vdenoise.live.speed import SpeedGovernor
from vdenoise.settings import Settings


@dataclass(frozen=True)
class LiveFrame(Frame):
    """What `on_frame` receives: a denoised frame, and how it was made. Its names are public.

    Attributes:
        strengths: Of luma and of chroma.
        haste: The released name of `speed_level`.
        places, is_context, is_mean: Kept for compatibility, and always empty or false.
    """

    strengths: tuple[float, float] | None = None
    haste: int = 0
    places: tuple[()] = ()
    is_context: bool = False
    is_mean: bool = False

    @property
    def speed_level(self) -> int:
        """Above 0, some quality was given up in order to keep up."""
        return self.haste


class LiveFilter:
    """Gives each frame its controls. Any thread may set `strength` and read `latest`.

    Attributes:
        latest: The last frame, before and after.
    """

    def __init__(self, settings: Settings, *engines: Engine) -> None:
        """Interlaced video has an engine for each field."""
        self._settings = settings
        self._inner = wrap_engines(engines)
        self._governor = SpeedGovernor()
        self.latest: tuple[Frame, LiveFrame] | None = None

    @property
    def strength(self) -> float:
        """A new value applies from the next frame, also to chroma unless that has its own."""
        return self._settings.strength

    @strength.setter
    def strength(self, value: float) -> None:
        self._settings = replace(self._settings, strength=value)

    def push(self, frame: Frame, controls: Controls = NO_CONTROLS) -> Iterator[Frame]:
        strengths, level = self._settings.strengths, self._governor.level

        def publish(result: Frame) -> Frame:  # the `live` preset holds no frame back
            self.latest = frame, LiveFrame(**vars(result), strengths=strengths, haste=level)
            return self.latest[1]

        controls = replace(controls, strengths=strengths, speed_level=level)
        return map(publish, self._inner.push(frame, controls))

    def note_lag(self, frame: Frame, seconds: float) -> None:
        """Tell the governor that `frame` was denoised `seconds` after it arrived."""
        if isinstance(frame, LiveFrame) and frame.duration:
            self._governor.note(frame.speed_level, seconds / frame.duration)

    def flush(self) -> Iterator[Frame]:
        return self._inner.flush()

    def close(self) -> None:
        self._inner.close()
