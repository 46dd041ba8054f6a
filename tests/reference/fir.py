"""The plain twin of the three kernels in `vdenoise.kernels.fir`."""

import numpy as np


def resample(source, axis, taps, start, up, down):
    source = np.moveaxis(source.astype(float), axis, 0)
    stuffed = np.zeros((len(source) * up, *source.shape[1:]))
    stuffed[::up] = source
    filtered = sum(tap * np.roll(stuffed, -start - k, 0) for k, tap in enumerate(taps))
    return np.moveaxis(filtered[::down], 0, axis)
