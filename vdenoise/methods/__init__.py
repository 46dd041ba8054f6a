"""The published methods, one a file. `stream.MethodFilter` runs them; `core` is shared."""


def is_compiled() -> bool:
    """Whether an earlier run left the methods' kernels compiled. This does not import Numba."""
    from vdenoise.kernels import cache  # late, since `--help` imports `settings`

    return cache.holds("fir")
