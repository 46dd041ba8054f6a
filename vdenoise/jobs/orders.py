"""What a worker is asked to do, in a process of this machine or on a cluster."""

import os
import socket
import time
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Literal

from vdenoise.errors import InputError, OutputError, VdenoiseError, reason
from vdenoise.jobs.excerpt import Unreachable, read_segment
from vdenoise.jobs.marks import Segment, Take
from vdenoise.jobs.rendering import Renderer
from vdenoise.settings import Settings

Outcome = Literal["done", "unreachable"]

_CHECK_SECONDS = 0.25


@dataclass(frozen=True)
class Order:
    """One segment, for a worker that shares the job's storage.

    Attributes:
        sizes: Of the files that it reads.
        token: A file that exists for as long as the run wants the work.
    """

    renderer: Renderer
    segment: Segment
    sizes: dict[Path, int]
    token: Path

    def carry_out(self, rivals: int, takes: Iterable[Take] | None = None) -> Outcome:
        """Make the segment, on a fair share of the cores if `rivals` are made at a time.

        Without `takes`, its frames are sought in the input.
        """
        store, start = self.renderer.store, self.segment.start
        try:
            self._check_storage()
            if (record := store.find(start)) and record.digest == self.segment.digest:
                return "done"  # by a worker that was lost before it could say so
            threads = max(Settings().thread_count // rivals, 1)
            self.renderer.render(start, self._takes(takes), _Progress(self).tell, threads)
        except Unreachable:
            return "unreachable"
        except VdenoiseError as error:
            raise type(error)(f"a worker on {socket.gethostname()}: {error}") from None
        return "done"

    def _takes(self, given: Iterable[Take] | None) -> Iterator[Take]:
        for take in given or read_segment(self.renderer.recipe, self.segment):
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
        folder = self.renderer.store.folder
        if not (os.path.isdir(folder) and os.path.exists(self.token)):  # noqa: PTH110, PTH112
            raise OutputError(f"cannot see {folder}; {advice}")


class _Progress:
    def __init__(self, order: Order) -> None:
        self._store, self._start = order.renderer.store, order.segment.start
        self._due = 0.0

    def tell(self, count: int) -> None:
        if (now := time.monotonic()) >= self._due:
            self._due = now + _CHECK_SECONDS
            self._store.tell_progress(self._start, count)
