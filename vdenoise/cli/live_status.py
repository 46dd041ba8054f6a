"""The line that shows how a live run is going."""

from contextlib import suppress
from typing import Self

from rich.console import Console
from rich.live import Live
from rich.text import Text

from vdenoise.live.status import LiveStatus


class StatusLine:
    """Rewrites itself under any other messages, where standard error is a terminal."""

    def __init__(self) -> None:
        console = Console(stderr=True)
        self._is_shown = console.is_interactive
        self._live = Live(
            console=console, auto_refresh=False, transient=True, redirect_stdout=False
        )

    def show(self, status: LiveStatus) -> None:
        if not self._is_shown:
            return
        if status.problem:
            state = f"reconnecting: {status.problem}"
        elif status.delay is None:
            state = "waiting for the source"
        else:
            state = (
                f"{status.fps:.1f} fps, delay {1000 * status.delay:.0f} ms,"
                f" noise {status.sigma:.1f}"
            )
        state += "".join(
            f", {each.name}: {each.problem}" for each in status.outputs if each.problem
        )
        line = f"{status.frames} frames, {status.dropped} dropped, {state}. Ctrl-C stops."
        with suppress(OSError):  # a recording outlives its terminal
            self._live.start()
            self._live.update(Text(line), refresh=True)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *details: object) -> None:
        with suppress(OSError):
            self._live.stop()
