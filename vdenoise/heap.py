"""A hint to the C library's allocator."""

import numpy as np


def keep_freed_memory() -> None:
    """Stop glibc from handing each freed plane back to the system, and faulting it in again.

    It keeps twice the largest block that it has seen freed, up to 32 MB. This one is never touched.
    """
    np.empty(30 << 20, np.uint8)
