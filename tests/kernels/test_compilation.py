import os
import platform
import re
import subprocess
import sys

import pytest

# A cached kernel hides its code, so this compiles afresh, and checks every index while it is at it.
SCRIPT = """
import sys
from pathlib import Path
import numpy as np
from hypothesis import HealthCheck, given, settings, strategies as st
import vdenoise
from vdenoise.kernels import blend, dense, is_compiled, noise, planes, search, warp

assert not is_compiled()
rng = np.random.default_rng(0)
for preset in ("live", "best"):
    for shape in ((1, 1), (3, 17), (52, 53), (97, 116), (70, 200)):
        clip = rng.normal(0, 1, (3, *shape)).cumsum(2).astype("f4")
        clip[1] = np.roll(clip[0], 9, 1)
        assert np.isfinite(vdenoise.denoise(clip, preset, channel_axis=None)).all()
assert is_compiled()

@settings(derandomize=True, deadline=None, database=None, max_examples=60,
          suppress_health_check=list(HealthCheck))
@given(st.tuples(*(st.integers(1, n) for n in (4, 90, 140)), st.sampled_from([1, 3])),
       st.sampled_from(["u1", ">u2", "i4", "f4"]), st.sampled_from([1, -1, 2]),
       st.sampled_from(["live", "balanced", "best"]))
def any_array(shape, dtype, step, preset):
    clip = rng.integers(0, 200, shape).astype(dtype)[:, ::step, ::step]
    result = vdenoise.denoise(clip, preset, channel_axis=-1)
    assert (result.shape, result.dtype) == (clip.shape, clip.dtype)

any_array()
for kernel in (blend.blend, warp.warp, planes.halve, planes.double, search.choose, search.measure,
               search.relax, noise.sample, dense.dense):
    Path(sys.argv[1], f"{kernel.__name__}.s").write_text("".join(kernel.inspect_asm().values()))
"""
# Multiplications of whole float32 vectors, and of float64 ones.
PACKED = {
    "x86_64": (r"\bv?(mul|fn?m(add|sub)\d+)ps\b", r"\bv?(mul|fn?m(add|sub)\d+)pd\b"),
    "aarch64": (r"\bf(mul|mla)\S*\s.*4s", r"\bf(mul|mla)\S*\s.*2d"),
}


@pytest.fixture(scope="module")
def fresh_run(tmp_path_factory):
    folder = tmp_path_factory.mktemp("kernels")
    environment = {**os.environ, "NUMBA_CACHE_DIR": str(folder), "NUMBA_BOUNDSCHECK": "1"}
    command = [sys.executable, "-c", SCRIPT, folder]
    return subprocess.run(command, env=environment, capture_output=True, text=True), folder


def test_no_kernel_leaves_its_arrays(fresh_run):
    process, _ = fresh_run
    assert (process.returncode, process.stderr) == (0, "")


def test_kernels_multiply_float32_vectors(fresh_run):
    machine = platform.machine().lower().replace("amd64", "x86_64").replace("arm64", "aarch64")
    if machine not in PACKED:
        pytest.skip(f"the vector instructions of {machine} are not listed")
    listings = {path.stem: path.read_text() for path in fresh_run[1].glob("*.s")}
    assert len(listings) == 9
    for name, listing in listings.items():
        assert re.search(PACKED[machine][0], listing), name
        assert not re.search(PACKED[machine][1], listing), name
