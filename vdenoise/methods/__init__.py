"""The published methods, one a file. `stream.MethodFilter` runs them; `core` is shared."""

from vdenoise.kernels import cache


def is_compiled() -> bool:
    """Whether an earlier run left the methods' kernels compiled. This does not import Numba."""
    return cache.holds("fir")
