"""Pictures whose clean version is known."""

import numpy as np

import vdenoise


def scene(rows=128, columns=128):
    """A slope, a disc, a bar and a patch of stripes, between 40 and 215."""
    y, x = np.mgrid[:rows, :columns]
    down, across = y / rows, x / columns
    picture = 60 + 50 * across + 80 * ((down - 0.35) ** 2 + (across - 0.4) ** 2 < 0.05)
    picture += 60 * (abs(across - 0.8) < 0.05) * (down < 0.6)
    return (picture + 25 * np.sin(0.9 * x + 0.5 * y) * (down > 0.7)).astype(np.float32)


def colour_scene(rows=128, columns=128):
    grey = scene(rows, columns)
    return np.dstack([grey, 0.8 * grey + 0.2 * grey[::-1], 0.6 * grey + 30])


def noisy(clean, sigma, seed=0):
    return (clean + np.random.default_rng(seed).normal(0, sigma, clean.shape)).astype(np.float32)


def photons(clean, gain, offset=0, read_noise=0, seed=0):
    """Poisson-Gaussian samples whose mean is `clean + offset`."""
    random = np.random.default_rng(seed)
    counts = random.poisson(clean / gain)
    return (gain * counts + random.normal(offset, read_noise, clean.shape)).astype(np.float32)


def psnr(clean, test):
    return 10 * np.log10(255**2 / np.mean(np.square(test.astype(float) - clean)))


def denoise(array, method, **options):
    return vdenoise.denoise(array, method=method, **{"threads": 1, **options})
