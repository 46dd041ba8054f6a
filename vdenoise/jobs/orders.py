"""What a worker is asked to do, in a process of this machine or on a cluster."""

import os
import socket
import time
from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from itertools import count
from pathlib import Path

from vdenoise.errors import InputError, OutputError, VdenoiseError, reason
from vdenoise.jobs.excerpt import Unreachable
from vdenoise.jobs.marks import Take
from vdenoise.jobs.reel import Reel
from vdenoise.jobs.seams import SeamWatch
from vdenoise.jobs.stretches import Stretch
from vdenoise.jobs.walk import Task, Walk
from vdenoise.settings import Settings

_CHECK_SECONDS = 0.25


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
        task, stretch = self.task, self.stretch
        for attempt in count():
            with stretch.frames.read(task.renderer.recipe, attempt) as reading:
                reel = Reel(self._while_wanted(reading.takes), task.margins)
                if self._wind_to_start(reel) or not reading.may_be_short:
                    link, progress = reel.link, _Progress(self).tell
                    walk = Walk(task, reel, progress, outcome.warnings.append, threads)
                    walk.go(stretch.end)
                    outcome.frames, outcome.links = walk.done, (link, reel.link)
                    outcome.is_sound = reading.is_sound()
                    return

    def _wind_to_start(self, reel: Reel) -> bool:
        """Returns whether that gave a whole lead-in."""
        start, first = self.stretch.start, reel.peek()
        if start and first and first.mark.spot.number < start.last:
            for _ in reel.play(SeamWatch(start, self.task.renderer.recipe).boundary_before):
                pass
        return reel.history.is_full or reel.boundary != "length"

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


class _Progress:
    def __init__(self, order: Order) -> None:
        self._store, self._key = order.task.renderer.store, order.stretch.key
        self._due = 0.0

    def tell(self, count: int) -> None:
        if (now := time.perf_counter()) >= self._due:
            self._due = now + _CHECK_SECONDS
            self._store.tell_progress(self._key, count)
