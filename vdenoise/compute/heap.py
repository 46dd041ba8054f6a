"""Hints to the C library's allocator."""

import ctypes
import os
from contextlib import suppress

_LARGEST = 30 << 20
_TRIM_THRESHOLD, _MMAP_THRESHOLD = -1, -3  # glibc's options


def keep_freed_memory() -> None:
    """Stop glibc from handing each freed plane back to the system, and faulting it in again.

    It keeps twice the largest block that it has seen freed, up to 32 MB. This one is never touched.
    That cannot be undone, so it is for the command and for workers, never for a caller's process.
    """
    bytes(_LARGEST)
    if "MALLOC_TRIM_THRESHOLD_" in os.environ:  # as for Dask's workers, and that rule is then off
        with suppress(OSError, AttributeError, TypeError):  # another C library
            mallopt = ctypes.CDLL(None).mallopt
            mallopt(_MMAP_THRESHOLD, _LARGEST)
            mallopt(_TRIM_THRESHOLD, 2 * _LARGEST)


def return_freed_memory() -> None:
    """Have glibc give back what threads that have ended used, which the others could not reuse."""
    with suppress(OSError, AttributeError, TypeError):  # another C library
        ctypes.CDLL(None).malloc_trim(0)
