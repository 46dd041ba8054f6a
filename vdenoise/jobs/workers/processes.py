"""Worker processes on this machine.

`ProcessPoolExecutor` would break as a whole when one worker dies, leave its workers running when
the parent is killed, and run the caller's script again in each of them.
"""

import os
import pickle
import sys
import threading
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import suppress
from subprocess import DEVNULL, PIPE, Popen

from vdenoise.jobs.workers.work_item import Executor, WorkerLost, WorkItem, WorkResult

ATTEMPTS = 3
"""A stretch whose worker is lost this often is probably what kills them."""


class Processes(Executor):
    """Up to `count` workers, each started when it is first needed, and served by a thread."""

    def __init__(self, count: int) -> None:
        self._count = count
        self._threads = ThreadPoolExecutor(count, "vdenoise-worker")
        self._workers: dict[int, Popen[bytes]] = {}  # by their thread's identity
        self._lock, self._is_closed = threading.Lock(), False

    def submit(self, work: WorkItem) -> Future[WorkResult]:
        return self._threads.submit(self._run, work)

    def close(self) -> None:
        with self._lock:
            self._is_closed = True
            for worker in self._workers.values():
                worker.kill()
        self._threads.shutdown(cancel_futures=True)
        for worker in self._workers.values():
            _reap(worker)

    def _run(self, work: WorkItem) -> WorkResult:
        for _ in range(ATTEMPTS):
            worker = self._worker()
            assert worker.stdin and worker.stdout
            try:
                pickle.dump((work, self._count), worker.stdin)
                worker.stdin.flush()
                answer: WorkResult | Exception = pickle.load(worker.stdout)
            except (OSError, EOFError, pickle.UnpicklingError):
                _reap(worker)
                continue
            if isinstance(answer, Exception):
                raise answer
            return answer
        raise WorkerLost

    def _worker(self) -> "Popen[bytes]":
        with self._lock:
            if self._is_closed:
                raise WorkerLost
            worker = self._workers.get(threading.get_ident())
            if worker is None or worker.returncode is not None:
                worker = self._workers[threading.get_ident()] = Popen(
                    [sys.executable, "-P", "-m", "vdenoise.jobs.workers.worker"],
                    stdin=PIPE,
                    stdout=PIPE,
                    stderr=DEVNULL,
                    env={**os.environ, "PYTHONPATH": os.pathsep.join(sys.path)},
                )
            return worker


def _reap(worker: "Popen[bytes]") -> None:
    worker.kill()
    worker.wait()
    for pipe in filter(None, (worker.stdin, worker.stdout)):
        with suppress(OSError):
            pipe.close()
