"""Pass files through the pipeline unchanged."""

import numpy as np

import vdenoise


def samples(shape, dtype, seed=0):
    random, dtype = np.random.default_rng(seed), np.dtype(dtype)
    if dtype.kind == "f":
        return random.normal(0, 1000, shape).astype(dtype)
    return random.integers(np.iinfo(dtype).min, np.iinfo(dtype).max, shape, dtype, endpoint=True)


def copy(source, destination, **options):
    """Returns the warnings."""
    untouched = {"method": "mmse", "sigma": 0, "threads": 1, "on_warning": lambda message: None}
    return vdenoise.denoise_file(source, destination, **untouched, **options).warnings
