"""The traces of denoising, with SciPy's cosine transform in float64."""

import numpy as np
from scipy.fft import dctn


def coefficients(strips):
    """Shaped (strips, 8, blocks, 8)."""
    return dctn(strips.reshape(len(strips), 8, -1, 8).astype(float), axes=(1, 3), norm="ortho")


def trace(before, after, last, noise):
    """The totals, the evenness, and what `last` becomes."""
    came, averaged, whitening = noise[:, :, None]
    gone, kept = coefficients(before - after), coefficients(after)
    step = kept - last.reshape(kept.shape)
    power = kept**2 + averaged
    traces = [gone**2, kept**2 / power, gone * kept / power, step**2 / (step**2 + came)]
    sizes = np.abs(gone) * whitening
    evenness = np.square(sizes.mean((1, 3))).sum() / np.square(sizes).mean((1, 3)).sum()
    return np.sum(traces, (1, 3)), evenness, kept.reshape(after.shape)
