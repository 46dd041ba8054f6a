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
import zlib
from importlib.metadata import version
from pathlib import Path

from vdenoise.kernels.width import vector_width

_SLOW_TO_COMPILE = ("blend", "search", "warp", "noise")
_CHECKSUM_BYTES = 4
_NUMBA_OPTIONS = ("NUMBA_CPU_NAME", "NUMBA_CPU_FEATURES", "NUMBA_BOUNDSCHECK")


def _fingerprint() -> str:
    digest = hashlib.sha256()
    for source in sorted(Path(__file__).parent.glob("*.py")):
        # Numba also wants the same path and time stamp, and compiles again without them.
        digest.update(f"{source}{source.stat().st_mtime_ns}".encode(errors="replace"))
        digest.update(source.read_bytes())
    options = [vector_width(), *map(os.environ.get, _NUMBA_OPTIONS)]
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
    return all(map(holds, _SLOW_TO_COMPILE))


def holds(module: str) -> bool:
    """Whether a module's kernels have left an index and code, undamaged."""
    path, patterns = folder(), (f"*/{module}.*.nbi", f"*/{module}.*.nbc")
    return path is not None and all(any(map(is_intact, path.glob(each))) for each in patterns)


def checksum(content: bytes) -> bytes:
    """What follows the content of each file. Damaged machine code would crash, or be believed."""
    return zlib.crc32(content).to_bytes(_CHECKSUM_BYTES)


def is_intact(path: Path) -> bool:
    try:
        whole = path.read_bytes()
    except OSError:
        return False
    content, end = whole[:-_CHECKSUM_BYTES], whole[-_CHECKSUM_BYTES:]
    return bool(content) and checksum(content) == end
