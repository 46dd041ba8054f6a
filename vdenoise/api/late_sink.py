"""Let decoding and denoising begin while the encoding is still being chosen."""

from collections.abc import Callable
from concurrent.futures import Future
from threading import Thread

from vdenoise.frame import Frame
from vdenoise.media.base import Sink
from vdenoise.settings import Encoding


class LateSink:
    """A sink that is opened for its first frame, with what `choose` has found in the meantime.

    `choose` writes nothing, so a run that stops need not wait for it.
    """

    def __init__(
        self, choose: Callable[[], Encoding], open_with: Callable[[Encoding], Sink]
    ) -> None:
        self._open_with, self._encoding = open_with, Future[Encoding]()
        self._sink: Sink | None = None
        Thread(target=self._choose, args=[choose], name="vdenoise-trial", daemon=True).start()

    def write(self, frame: Frame) -> None:
        self._opened().write(frame)

    def finish(self) -> None:
        self._opened().finish()

    def close(self) -> None:
        if self._sink:
            self._sink.close()

    def _choose(self, choose: Callable[[], Encoding]) -> None:
        try:
            self._encoding.set_result(choose())
        except BaseException as error:
            self._encoding.set_exception(error)

    def _opened(self) -> Sink:
        self._sink = self._sink or self._open_with(self._encoding.result())
        return self._sink
