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
from vdenoise.jobs.plan.frames import InputFrame
from vdenoise.jobs.plan.stretches import Stretch
from vdenoise.jobs.segment.reader import SegmentReader
from vdenoise.jobs.segment.render import RunContext
from vdenoise.jobs.segment.runner import SegmentRunner
from vdenoise.media.base import SeekError
from vdenoise.settings import count_cores

_PROGRESS_SECONDS = 0.25


@dataclass
class WorkResult:
    """What a worker made of a stretch.

    Attributes:
        links: Of its first frame and of the one after its last. None if seeking failed.
        is_flawless: The worker met nothing that a single pass would warn of.
    """

    frames: int = 0
    links: tuple[str, str] | None = None
    is_flawless: bool = True
    warnings: list[str] = field(default_factory=list)


@dataclass(frozen=True)
class WorkItem:
    """One stretch, for a worker that shares the job's storage.

    Attributes:
        sizes: Of the files that it reads.
        token: A file that exists for as long as the run wants the work.
    """

    context: RunContext
    stretch: Stretch
    sizes: dict[Path, int]
    token: Path

    def run(self, concurrency: int) -> WorkResult:
        """Make what is missing, sharing the cores among `concurrency` work items."""
        result, threads = WorkResult(), max(count_cores() // concurrency, 1)
        try:
            self._check_storage()
            with suppress(SeekError):
                self._run_segments(result, threads)
        except VdenoiseError as error:
            raise type(error)(f"a worker on {socket.gethostname()}: {error}") from None
        return result

    def _run_segments(self, result: WorkResult, threads: int) -> None:
        context, stretch, due = self.context, self.stretch, 0.0

        def on_progress(count: int) -> None:
            nonlocal due
            if (now := time.perf_counter()) >= due:
                due = now + _PROGRESS_SECONDS
                context.store.write_progress(stretch.start, count)

        for entry in stretch.entries:
            source = context.spec.source.open()
            with closing(source), closing(entry.read(context.spec, source)) as items:
                reader = SegmentReader(self._while_wanted(items), context.overlap, context.spec.end)
                if stretch.start:
                    reader.skip_to(stretch.start)
                if reader.has_whole_preroll or entry.has_whole_preroll:
                    link, warn = reader.link, result.warnings.append
                    runner = SegmentRunner(context, reader, on_progress, warn, threads)
                    runner.run(stretch.end)
                    result.frames, result.links = runner.done, (link, reader.link)
                    result.is_flawless = not source.flaws
                    return

    def _while_wanted(self, items: Iterable[InputFrame]) -> Iterator[InputFrame]:
        for item in items:
            if not self.token.exists():
                raise OutputError("the run has stopped")
            yield item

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
    """Every worker that took a work item died."""


class Executor(Protocol):
    """Runs work items side by side, and hands a lost worker's item to another."""

    def submit(self, work: WorkItem) -> Future[WorkResult]: ...

    def result(self, future: Future[WorkResult]) -> WorkResult:
        """The result of a finished future. It raises the worker's error, or `WorkerLost`."""
        return future.result()

    def close(self) -> None:
        """Drop the work items that are unfinished."""
