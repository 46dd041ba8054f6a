"""How many float32 values this machine's vector registers hold, and whether it has float16."""

import functools
import os
import platform

from vdenoise.errors import UsageError

WIDTHS = (4, 8, 16)
OVERRIDE = "VDENOISE_VECTOR_WIDTH"  # any width runs on any machine, since LLVM splits wide vectors


def width_for(features: str) -> int:
    """The width for a processor whose features are listed as LLVM does: `+avx2,-avx512f`."""
    present = features.split(",")
    return 16 if "+avx512f" in present else 8 if "+avx" in present else 4


@functools.cache
def vector_width() -> int:
    """The width for the processor that Numba compiles for, unless the environment names another."""
    if chosen := os.environ.get(OVERRIDE):
        if chosen not in map(str, WIDTHS):
            raise UsageError(f"{OVERRIDE} must be 4, 8 or 16, not {chosen!r}")
        return int(chosen)
    return width_for(_features())


@functools.cache
def has_float16() -> bool:
    """Whether that processor converts between float16 and float32 in one instruction."""
    return platform.machine().lower() in ("aarch64", "arm64") or "+f16c" in _features().split(",")


def _features() -> str:
    generic = os.environ.get("NUMBA_CPU_NAME", "").lower() == "generic"
    features = os.environ.get("NUMBA_CPU_FEATURES", "" if generic else None)
    return _host_features() if features is None else features


def _host_features() -> str:
    from llvmlite import binding  # late, since it takes a while

    try:
        return str(binding.get_host_cpu_features().flatten())
    except RuntimeError:  # LLVM cannot tell on every system
        return ""
