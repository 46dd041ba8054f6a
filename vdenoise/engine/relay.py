"""The engine without look-ahead, in two steps that two threads can take a frame apart."""

from collections.abc import Callable
from functools import partial

from vdenoise.canvas import Studio
from vdenoise.engine.channels import Channels
from vdenoise.engine.finishing import Finisher
from vdenoise.engine.forward import ForwardPass
from vdenoise.frame import Frame
from vdenoise.settings import Settings


class Relay:
    """Gives the frames that `Engine` gives with the `live` preset.

    Two threads that each take a whole step hand over once a frame. Sharing its tiles, they would
    wait for each other a dozen times, and for longer whenever a decoder takes one of their cores.
    So the two count among the settings' threads, and only any further ones take tiles.
    """

    def __init__(self, settings: Settings) -> None:
        self._settings = settings
        self._studio = Studio(max(settings.thread_count - 1, 1))
        self._stream: tuple[ForwardPass, Finisher] | None = None
        self._shape: tuple[int, ...] = ()

    def begin(self, frame: Frame, starts_anew: bool = False) -> Callable[[], Frame]:
        """Run the forward pass, and return the step that finishes the frame. Take those in order.

        Only a frame that `starts_anew` may differ from the last in size or format.
        """
        if starts_anew or not self._stream:
            if self._shape != (shape := frame.planes[0].shape):
                self._studio.spare.clear()
                self._shape = shape
            channels = Channels(frame, self._studio)
            self._stream = ForwardPass(self._settings, channels), Finisher(self._settings, channels)
        forward, finisher = self._stream
        finish = partial(finisher.finish, forward.advance(frame)[0])
        if self._settings.thread_count > 1:
            return finish
        finished = finish()
        return lambda: finished

    def close(self) -> None:
        """Stop the worker threads."""
        self._studio.workers.close()
