import os
import platform
import subprocess
import sys

import pytest

REFILL = """
import resource, numpy as np
from vdenoise.compute.heap import keep_freed_memory
keep_freed_memory()
np.ones(1 << 20, np.uint8)
before = resource.getrusage(resource.RUSAGE_SELF).ru_minflt
for _ in range(100):
    np.ones(1 << 20, np.uint8)
print(resource.getrusage(resource.RUSAGE_SELF).ru_minflt - before)
"""


@pytest.mark.skipif(platform.libc_ver()[0] != "glibc", reason="the hint is for glibc")
@pytest.mark.parametrize("more", [{}, {"MALLOC_TRIM_THRESHOLD_": "65536"}], ids=["plain", "Dask"])
def test_freed_planes_are_not_faulted_in_again(more):
    faults = subprocess.check_output([sys.executable, "-c", REFILL], env=os.environ | more)
    assert int(faults) < 1000  # of 25,600 pages
