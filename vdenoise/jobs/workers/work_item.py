"""What a worker is asked to do, in a process of this machine or on a cluster."""

import os
import socket
import time
from collections.abc import Iterable, Iterator
from concurrent.futures import Future
from contextlib import closing, suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Protocol

from vdenoise.errors import InputError, OutputError, VdenoiseError, reason
from vdenoise.jobs.plan.excerpt import Excerpt, Unreachable
from vdenoise.jobs.plan.frames import Take
from vdenoise.jobs.plan.stretches import Stretch
from vdenoise.jobs.segment.reader import Reel
from vdenoise.jobs.segment.render import Task
from vdenoise.jobs.segment.runner import Walk
from vdenoise.settings import Settings

_PROGRESS_SECONDS = 0.25


@dataclass
class Outcome:
    """What a worker made of a stretch.

    Attributes:
        links: Of its first frame and of the one after its last. None if seeking failed.
        is_sound: It met nothing that a single pass would warn of.
    """

    frames: int = 0
    links: tuple[str, str] | None = None
    is_sound: bool = True
    warnings: list[str] = field(default_factory=list)


@dataclass(frozen=True)
class Order:
    """One stretch, for a worker that shares the job's storage.

    Attributes:
        sizes: Of the files that it reads.
        token: A file that exists for as long as the run wants the work.
    """

    task: Task
    stretch: Stretch
    sizes: dict[Path, int]
    token: Path

    def carry_out(self, rivals: int) -> Outcome:
        """Make what is missing, on a fair share of the cores if `rivals` are at work at a time."""
        outcome, threads = Outcome(), max(Settings().thread_count // rivals, 1)
        try:
            self._check_storage()
            with suppress(Unreachable):
                self._walk(outcome, threads)
        except VdenoiseError as error:
            raise type(error)(f"a worker on {socket.gethostname()}: {error}") from None
        return outcome

    def _walk(self, outcome: Outcome, threads: int) -> None:
        task, stretch, due = self.task, self.stretch, 0.0

        def tell(count: int) -> None:
            nonlocal due
            if (now := time.perf_counter()) >= due:
                due = now + _PROGRESS_SECONDS
                task.store.tell_progress(stretch.start, count)

        for entry in stretch.entries:
            video = Excerpt(task.spec.source)
            with closing(video), closing(entry.read(task.spec, video)) as takes:
                reel = Reel(self._while_wanted(takes), task.margins)
                if stretch.start:
                    reel.play_to(stretch.start)
                if reel.has_whole_preroll or entry.has_whole_preroll:
                    link, walk = reel.link, Walk(task, reel, tell, outcome.warnings.append, threads)
                    walk.go(stretch.end)
                    outcome.frames, outcome.links = walk.done, (link, reel.link)
                    outcome.is_sound = video.is_sound
                    return

    def _while_wanted(self, takes: Iterable[Take]) -> Iterator[Take]:
        for take in takes:
            if not self.token.exists():
                raise OutputError("the run has stopped")
            yield take

    def _check_storage(self) -> None:
        advice = "every worker needs the same storage under the same path"
        for path, size in self.sizes.items():
            try:
                with path.open("rb") as file:
                    found = os.fstat(file.fileno()).st_size
            except OSError as error:
                raise InputError(f"cannot see {path} ({reason(error)}); {advice}") from error
            if found != size:
                raise InputError(f"{path} has {found} bytes, not {size}; {advice}")
        if not os.path.exists(self.token):  # noqa: PTH110
            raise OutputError(f"cannot see {self.token.parent}; {advice}")


class WorkerLost(Exception):
    """Every worker that took an order died."""


class Crew(Protocol):
    """Runs orders side by side, and hands a lost worker's order to another."""

    def submit(self, order: Order) -> Future[Outcome]: ...

    def outcome(self, future: Future[Outcome]) -> Outcome:
        """Of a future that is done. It raises the worker's error, or `WorkerLost`."""

    def close(self) -> None:
        """Drop the orders that are unfinished."""
