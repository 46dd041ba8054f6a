"""A real Dask scheduler and real worker processes, on 127.0.0.1."""

import json
import os
import subprocess
import sys
from contextlib import contextmanager

from distributed import Client

from tests.cli.running import HUNG_SECONDS
from tests.jobs.clips import wait_until

_LOCAL = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]


class Cluster:
    def __init__(self, folder):
        self._folder, self.processes = folder, []

    def start(self):
        file = self._folder / "scheduler.json"
        self.scheduler = self._start("scheduler", "--port", "0", "--scheduler-file", file)
        wait_until(lambda: file.exists() and file.read_text().endswith("}"))
        self.address = json.loads(file.read_text())["address"]

    def add_workers(self, count=1, *options, **environment):
        """Without a nanny, so that a worker that is killed stays dead."""
        plain = ["--nthreads", "1", "--no-nanny", "--memory-limit", "0", "--death-timeout", "120"]
        with Client(self.address, set_as_default=False) as client:
            wanted = len(client.nthreads()) + count
            workers = [
                self._start("worker", self.address, *plain, *options, **environment)
                for _ in range(count)
            ]
            client.wait_for_workers(wanted, HUNG_SECONDS)
        return workers

    def _start(self, role, *options, **environment):
        command = [sys.executable, "-m", f"distributed.cli.dask_{role}", *_LOCAL, *options]
        environment = {**os.environ, "DASK_TEMPORARY_DIRECTORY": str(self._folder), **environment}
        with (self._folder / "log").open("a") as log:
            self.processes.append(subprocess.Popen(command, stderr=log, env=environment))
        return self.processes[-1]


@contextmanager
def running_cluster(folder):
    cluster = Cluster(folder)
    try:
        cluster.start()
        yield cluster
    finally:
        for process in cluster.processes:
            process.kill()
            process.wait()
