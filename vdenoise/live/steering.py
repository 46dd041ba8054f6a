"""A filter whose strength can change while it runs, and whose latest work can be looked at."""

from collections.abc import Iterator
from dataclasses import replace

from vdenoise.choice import open_filter
from vdenoise.frame import Frame
from vdenoise.method_settings import MethodSettings
from vdenoise.settings import Settings


class Steered:
    """The `live` preset. Any thread may set `strength` and read `latest`.

    Attributes:
        latest: The last frame, before and after.
    """

    def __init__(self, settings: Settings) -> None:
        self._settings = settings
        self._engine = open_filter(settings, MethodSettings())
        self.latest: tuple[Frame, Frame] | None = None

    @property
    def strength(self) -> float:
        """It holds from the next frame on. Colour follows it, unless that was given its own."""
        return self._settings.strength

    @strength.setter
    def strength(self, value: float) -> None:
        self._settings = replace(self._settings, strength=value)

    def push(self, frame: Frame) -> Iterator[Frame]:
        for ready in self._engine.push(replace(frame, strengths=self._settings.strengths)):
            self.latest = frame, ready
            yield ready

    def flush(self) -> Iterator[Frame]:
        return self._engine.flush()

    def close(self) -> None:
        self._engine.close()
