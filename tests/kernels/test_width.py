import os
import subprocess
import sys

import pytest

from tests.videos import ROOT
from vdenoise.errors import UsageError
from vdenoise.kernels import cache
from vdenoise.kernels.lanes import WIDE
from vdenoise.kernels.width import OVERRIDE, WIDTHS, has_float16, vector_width

WIDE_TESTS = [
    "test_blend.py::test_blend",
    "test_float16.py",
    "test_motion.py::test_warp",
    "test_motion.py::test_measure_and_relax",
    "test_noise.py::test_look_up",
    "test_planes.py::test_mirror",
    "test_planes.py::test_halve_and_double",
    "test_planes.py::test_mix",
]


@pytest.fixture
def environment(monkeypatch):
    for name in (OVERRIDE, "NUMBA_CPU_NAME", "NUMBA_CPU_FEATURES"):
        monkeypatch.delenv(name, raising=False)

    def change(name, value):
        monkeypatch.setenv(name, value)
        forget()

    def forget():
        vector_width.cache_clear()
        has_float16.cache_clear()

    yield change
    forget()


@pytest.mark.parametrize(
    ("name", "value", "width"),
    [
        ("NUMBA_CPU_FEATURES", "+avx,+avx2,+avx512f", 16),
        ("NUMBA_CPU_FEATURES", "+avx,+avx2,-avx512f", 8),
        ("NUMBA_CPU_FEATURES", "+fp-armv8,+neon", 4),
        ("NUMBA_CPU_NAME", "generic", 4),
        (OVERRIDE, "16", 16),
    ],
)
def test_the_width_is_that_of_the_processor_compiled_for(environment, name, value, width):
    environment(name, value)
    assert vector_width() == width


@pytest.mark.parametrize(
    ("machine", "features", "expected"),
    [("x86_64", "+avx,+f16c", True), ("AMD64", "+avx,-f16c", False), ("arm64", "", True)],
)
def test_float16_needs_its_instructions(environment, monkeypatch, machine, features, expected):
    monkeypatch.setattr("platform.machine", lambda: machine)
    environment("NUMBA_CPU_FEATURES", features)
    assert has_float16() is expected


def test_another_width_is_refused(environment):
    environment(OVERRIDE, "12")
    with pytest.raises(UsageError, match="4, 8 or 16"):
        vector_width()


def test_each_width_has_a_cache_of_its_own(environment):
    found = set()
    for width in WIDTHS:
        environment(OVERRIDE, str(width))
        found.add(cache._fingerprint())
    assert len(found) == len(WIDTHS)


@pytest.mark.parametrize("width", [each for each in WIDTHS if each != WIDE])
def test_the_other_widths_match_the_twins_and_stay_inside_their_arrays(width):
    tests = [f"tests/kernels/{name}" for name in WIDE_TESTS]
    command = [sys.executable, "-m", "pytest", "-qx", "-p", "no:cacheprovider", *tests]
    variables = {**os.environ, OVERRIDE: str(width), "NUMBA_BOUNDSCHECK": "1"}
    process = subprocess.run(command, cwd=ROOT, env=variables, capture_output=True, text=True)
    assert process.returncode == 0, process.stdout + process.stderr
