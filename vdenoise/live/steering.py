"""A filter whose strength can change while it runs, and whose latest work can be looked at."""

from collections.abc import Callable
from dataclasses import replace

from vdenoise import bars
from vdenoise.engine.relay import Relay
from vdenoise.frame import Frame
from vdenoise.settings import Settings


class Steered:
    """Owns an engine, and keeps bars from it. Any thread may set `strength` and read `latest`.

    Attributes:
        latest: The last frame, before and after.
    """

    def __init__(self, settings: Settings, engine: Relay) -> None:
        self._settings = settings
        self._engine, self._watcher = engine, bars.BarWatcher()
        self.latest: tuple[Frame, Frame] | None = None

    @property
    def strength(self) -> float:
        """It holds from the next frame on. Colour follows it, unless that was given its own."""
        return self._settings.strength

    @strength.setter
    def strength(self, value: float) -> None:
        self._settings = replace(self._settings, strength=value)

    def begin(self, frame: Frame) -> Callable[[], Frame]:
        beat, found = self._watcher.place(frame)
        inside = bars.cut_off(replace(frame, strengths=self._settings.strengths), found)
        step = self._engine.begin(inside, starts_anew=not beat)

        def finish() -> Frame:
            ready = bars.put_back(step(), frame, found)
            self.latest = frame, ready
            return ready

        return finish

    def close(self) -> None:
        self._engine.close()
