"""How much memory a job may fill with decoded frames."""

from contextlib import suppress
from pathlib import Path

import psutil

SHARE = 0.25  # of what is free when the job starts: the workers' engines need their own

# A container's limit, under either version of Linux's control groups.
_LIMITS = (Path("/sys/fs/cgroup/memory.max"), Path("/sys/fs/cgroup/memory/memory.limit_in_bytes"))


def spare_bytes() -> int:
    """For all of the job's processes together."""
    free = psutil.virtual_memory().available
    for path in _LIMITS:
        with suppress(OSError, ValueError):  # there is no such file, or it says "max"
            free = min(free, int(path.read_text()))
    return int(SHARE * free)
