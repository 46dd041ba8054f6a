"""The workers of a Dask cluster."""

import os
import pickle
from collections.abc import Callable
from concurrent.futures import CancelledError, Future
from contextlib import suppress
from typing import Any

from vdenoise.errors import ClusterError, UsageError
from vdenoise.jobs.store.fingerprint import program
from vdenoise.jobs.workers.work_item import Executor, WorkerLost, WorkItem, WorkResult
from vdenoise.media.base import Warn

CONNECT_SECONDS = 10
_CLOSE_SECONDS = 1


class Cluster(Executor):
    """A connection to a running scheduler, which itself hands on a lost worker's items."""

    def __init__(self, address: str, note: Warn) -> None:
        try:
            import distributed
        except ImportError:
            raise UsageError('a scheduler needs Dask: pip install "vdenoise[cluster]"') from None
        self._address = address
        connect: Callable[..., Any] = distributed.Client
        try:
            self._client = connect(address, timeout=CONNECT_SECONDS, set_as_default=False)
        except (ValueError, TypeError):
            raise UsageError(f"{address!r} is not an address like tcp://host:8786") from None
        except (OSError, RuntimeError) as error:
            raise ClusterError(f"no Dask scheduler answers at {address}") from error
        if not self._client.nthreads():
            note(f"The scheduler at {address} has no workers yet; waiting for some.")
        self._executor = self._client.get_executor(pure=False)
        self._function, self._program = _make_function(), program()

    def submit(self, work: WorkItem) -> Future[WorkResult]:
        if self._client.status != "running":
            raise self._gone()
        future: Future[WorkResult] = self._executor.submit(
            self._function, self._program, pickle.dumps(work)
        )
        return future

    def result(self, future: Future[WorkResult]) -> WorkResult:
        from distributed import KilledWorker

        try:
            answer = future.result()
        except KilledWorker:
            raise WorkerLost from None
        except CancelledError:
            raise self._gone() from None
        except Exception as error:  # such as a Python or a Dask that cannot read the task
            cause = " ".join(f"{type(error).__name__}: {error}".split())
            raise ClusterError(f"a worker failed with {cause}") from error
        if isinstance(answer, Exception):
            raise answer
        if not isinstance(answer, WorkResult):
            raise ClusterError(answer)
        return answer

    def close(self) -> None:
        with suppress(OSError):  # the scheduler drops a client's tasks when it leaves
            self._client.close(timeout=_CLOSE_SECONDS)

    def _gone(self) -> ClusterError:
        return ClusterError(f"the scheduler at {self._address} has gone; run again to resume")


def _make_function() -> Callable[[str, bytes], object]:
    """A nested function travels as its code, so it runs where vdenoise is missing or different."""
    caller = os.getpid()

    def denoise_stretch(wanted: str, work: bytes) -> object:
        import pickle
        import socket

        from distributed import get_worker

        worker = get_worker()
        found = "no vdenoise"
        try:
            import vdenoise

            found = f"vdenoise {vdenoise.__version__}"
            from vdenoise.jobs.store.fingerprint import program

            found = f"vdenoise {program()}"
        except ImportError:
            pass
        if found != f"vdenoise {wanted}":
            who = f"the worker {worker.address} on {socket.gethostname()}"
            return f"{who} has {found}, but this is version {wanted}; install the same on each"
        if os.getpid() != caller:  # a local cluster's workers may be threads of the caller
            from vdenoise.compute.heap import keep_freed_memory

            keep_freed_memory()
        try:
            return pickle.loads(work).run(worker.state.nthreads)
        except vdenoise.VdenoiseError as error:
            return error

    return denoise_stretch
