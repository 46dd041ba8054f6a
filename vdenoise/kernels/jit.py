"""The one place that says how kernels are compiled."""

import io
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.core.caching import FunctionCache, IndexDataCacheFile
from numpy.typing import NDArray

from vdenoise.kernels import cache

Floats = NDArray[np.float32]
Padded = NDArray[Any]  # a padded plane, of float32 or of `lanes.FLOAT16`
F = cast(Callable[[Any], float], np.float32)  # in a kernel, a bare number would be a float64
Function = TypeVar("Function", bound=Callable[..., Any])

_OPTIONS = {
    "error_model": "numpy",
    "fastmath": {"contract"},  # fused multiply-add, but no reordering
    "no_cfunc_wrapper": True,
    "_nrt": False,  # kernels allocate nothing, so they need not count references
}


class _CheckedFiles(IndexDataCacheFile):  # type: ignore[misc]
    """A kernel's index and code. A damaged file counts as missing, and so is written anew."""

    def load(self, key: Any) -> Any:
        # A new index reuses the names of old files, which may hold another signature's code.
        stored_key, code = super().load(key) or (None, None)
        return code if stored_key == key else None

    def save(self, key: Any, code: Any) -> None:
        super().save(key, (key, code))

    def _load_index(self) -> Any:
        return super()._load_index() if cache.is_intact(Path(self._index_path)) else {}

    def _load_data(self, name: str) -> Any:
        return super()._load_data(name) if cache.is_intact(Path(self._data_path(name))) else None

    @contextmanager
    def _open_for_write(self, path: str) -> Iterator[io.BytesIO]:
        yield (content := io.BytesIO())
        with super()._open_for_write(path) as file:
            file.write(content.getvalue() + cache.checksum(content.getvalue()))


class _QuickCache(FunctionCache):  # type: ignore[misc]
    """Loads a kernel without first importing all that Numba could compile, SciPy included.

    That would take half a second of every run. A kernel that is not found is compiled as usual.
    """

    def __init__(self, function: Callable[..., Any]) -> None:
        super().__init__(function)
        name, stamp = self._impl.filename_base, self._impl.locator.get_source_stamp()
        self._cache_file = _CheckedFiles(self.cache_path, name, stamp)

    def save_overload(self, signature: Any, compiled: Any) -> None:
        with suppress(OSError):  # such as a full disk, which costs only the next run's time
            super().save_overload(signature, compiled)

    def load_overload(self, signature: Any, context: Any) -> Any:
        return super().load_overload(signature, _Unrefreshed(context))


class _Unrefreshed:
    def __init__(self, context: Any) -> None:
        self._context = context

    def refresh(self) -> None:
        pass

    def __getattr__(self, name: str) -> Any:
        return getattr(self._context, name)


def kernel(function: Function, nogil: bool = True) -> Function:
    """Compile a function that Python calls. It runs without the GIL, and is cached on disk."""
    compiled = numba.njit(nogil=nogil, **_OPTIONS)(function)
    if folder := cache.folder():
        usual, numba.config.CACHE_DIR = numba.config.CACHE_DIR, str(folder)
        try:
            compiled._cache = _QuickCache(function)
        finally:
            numba.config.CACHE_DIR = usual
    return cast(Function, compiled)


def brief_kernel(function: Function) -> Function:
    """A kernel that keeps the GIL, because it takes less time than getting that back would."""
    return kernel(function, nogil=False)


def inline(function: Function) -> Function:
    """A function that only kernels call. It is compiled as part of each caller, and never alone."""
    return cast(
        Function, numba.njit(inline="always", no_cpython_wrapper=True, **_OPTIONS)(function)
    )
