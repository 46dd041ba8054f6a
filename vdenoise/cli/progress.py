"""The progress bar."""

from typing import Self

from rich.console import Console
from rich.progress import (
    BarColumn,
    MofNCompleteColumn,
    Progress,
    ProgressColumn,
    Task,
    TaskID,
    TimeRemainingColumn,
)
from rich.text import Text

from vdenoise.cli import messages

_REFRESHES_PER_SECOND = 4


class _SpeedColumn(ProgressColumn):
    def render(self, task: Task) -> Text:
        return Text(f"{task.speed:.1f} fps" if task.speed else "- fps", "progress.data.speed")


class ProgressBar:
    """Frames done, frames a second and time left, where standard error is a terminal."""

    def __init__(self, method: str | None = None, is_comparing: bool = False) -> None:
        self._method, self._is_comparing = method, is_comparing
        console = Console(stderr=True)
        self._progress = Progress(
            "Comparing" if is_comparing else "Denoising",
            BarColumn(),
            MofNCompleteColumn(),
            _SpeedColumn(),
            TimeRemainingColumn(),
            "left",
            console=console,
            transient=True,
            redirect_stdout=False,
            refresh_per_second=_REFRESHES_PER_SECOND,
        )
        self._is_shown = console.is_interactive
        self._task: TaskID | None = None

    def update(self, done: int, total: int | None) -> None:
        """The first call shows the bar."""
        if self._task is None:
            if not self._is_comparing:
                messages.announce_compiling(self._method)
            self._task = self._progress.add_task("", total=total)
            if self._is_shown:
                self._progress.start()
        self._progress.update(self._task, completed=done, total=total and max(total, done))

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *details: object) -> None:
        if self._progress.live.is_started:
            self._progress.stop()
