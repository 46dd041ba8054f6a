"""How detailed and how restless a whole frame is, against its noise.

The gates look at one block at a time, where faint texture and noise are much alike. The rest of the
picture says which of the two is likelier.
"""

import numpy as np

from vdenoise.kernels.jit import Floats
from vdenoise.noise.model import NoiseModel
from vdenoise.noise.sampling import COARSE, Sample

ACTIVITIES = ("fine detail", "coarse detail", "mismatch", "motion")
SLOW = 0.25  # samples a frame, at which a place counts half as moving


def measure_activity(sample: Sample, noise: NoiseModel) -> Floats:
    """The `ACTIVITIES`. Each is near 0 for noise on a flat, still ground, and at most 1."""
    spectrum = noise.spectrum
    coarse = spectrum[:COARSE, :COARSE].sum() - spectrum[0, 0]
    fine = spectrum.sum() - spectrum[0, 0] - coarse
    energies = np.array([sample.whole[1] - sample.coarse[1], sample.coarse[1], sample.whole[0]])
    expected = np.outer([fine, coarse, fine + coarse], noise.variance_at(sample.brightness))
    excess = 1 - 2 * (expected / (expected + energies)).mean(1)
    if sample.flow is None:
        return np.array([*excess[:2], 0, 0], np.float32)
    squares = np.square(sample.flow[:, *sample.nodes.T]).sum(0)
    return np.array([*excess, (squares / (squares + SLOW**2)).mean()], np.float32)
