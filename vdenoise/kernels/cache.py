"""Where compiled kernels are kept.

Numba notices neither a changed callee in another file nor changed options, so the folder is named
after a hash of every kernel's source. This module does not import Numba, which takes a while.
"""

import functools
import hashlib
import os
import platform
import sys
import tempfile
from importlib.metadata import version
from pathlib import Path

_SLOW_TO_COMPILE = ("blend", "search", "warp", "noise")
_NUMBA_OPTIONS = ("NUMBA_CPU_NAME", "NUMBA_CPU_FEATURES", "NUMBA_BOUNDSCHECK")


def _fingerprint() -> str:
    digest = hashlib.sha256()
    for source in sorted(Path(__file__).parent.glob("*.py")):
        # Numba also wants the same path and time stamp, and compiles again without them.
        digest.update(f"{source}{source.stat().st_mtime_ns}".encode(errors="replace"))
        digest.update(source.read_bytes())
    options = [os.environ.get(name) for name in _NUMBA_OPTIONS]
    digest.update(f"{sys.version}{platform.machine()}{version('numba')}{options}".encode())
    return digest.hexdigest()[:16]


@functools.cache
def folder() -> Path | None:
    """The cache folder for these sources, or None if it cannot be written."""
    try:
        chosen = os.environ.get("NUMBA_CACHE_DIR") or os.environ.get("XDG_CACHE_HOME")
        path = Path(chosen or Path.home() / ".cache", "vdenoise", _fingerprint())
        path.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=path).close()
    except (OSError, RuntimeError):
        return None
    return path


def is_compiled() -> bool:
    """Whether an earlier run left the kernels compiled, so that this one starts at once."""
    path = folder()
    return path is not None and all(any(path.glob(f"*/{name}.*.nbi")) for name in _SLOW_TO_COMPILE)
