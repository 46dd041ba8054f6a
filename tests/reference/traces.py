import numpy as np
from scipy.fft import dctn

from vdenoise.kernels.traces import BAND, BANDS, FAINT


def transform(blocks):
    return dctn(blocks.reshape(8, 8, -1).astype(float), axes=(0, 1), norm="ortho").reshape(64, -1)


def trace(before, after, last, noise, levels):
    """The traces, the energy removed by coefficient, the evenness, and what `last` becomes."""
    gone, kept, variance = transform(before - after), transform(after), np.outer(noise[0], levels)
    faint = kept / (kept**2 + FAINT * variance)
    energies = np.square([gone, kept, kept - last]) / variance
    found = np.array([*energies, kept * faint, gone * faint])[:, 1:]
    traces = np.stack([found[:, BAND[1:] == band].mean(1) for band in range(BANDS)], 1)
    sizes = np.abs(gone) * noise[1][:, None]
    return traces, np.sum(gone**2, 1), np.sum(sizes.sum(0) ** 2) / 64 / np.sum(sizes**2), kept
