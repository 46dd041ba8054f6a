import numpy as np
from scipy.fft import dctn
from scipy.ndimage import correlate

from tests.reference.motion import block_at, fetch, phases
from tests.reference.planes import pad
from vdenoise.kernels.noise import DIMMING
from vdenoise.kernels.planes import MARGIN


def sample(now, before, flow, nodes):
    now, before, found = pad(now), pad(before), []
    for i, j in nodes:
        corner, vector = (8 * i - 4, 8 * j - 4), flow[:, i, j]
        here, there = block_at(now, corner), fetch(before, corner, vector)
        gain = 1 + np.outer(*DIMMING[phases(vector)[1]])
        found.append([dctn(here + sign * there, norm="ortho") ** 2 / gain for sign in (-1, 1)])
    found = np.swapaxes(found, 0, 1)
    found[:, :, 0, 0] = 0
    return found


def is_ruled(now, nodes):
    now = pad(now)[MARGIN - 4 :, MARGIN - 4 :]
    blocks = (now[8 * i : 8 * i + 8, 8 * j : 8 * j + 8] for i, j in nodes)
    return [not (np.ptp(block, 0).all() and np.ptp(block, 1).all()) for block in blocks]


def tally(differences, sums, places, precision, gains, strictness):
    knots, places = np.arange(len(gains)), places.clip(0, len(gains) - 1)
    energy = sums * precision / np.interp(places, knots, gains)[:, None, None]
    near = (correlate(energy, np.ones((1, 3, 3)), mode="constant", cval=1) - energy) / 8
    block = (energy.sum((1, 2), keepdims=True) - energy) / 62
    excess = strictness * (np.maximum(near - 1, 0) + np.maximum(block - 1, 0))
    weight = (1 + excess**2) ** -2
    shares = np.maximum(1 - np.abs(places - knots[:, None]), 0)
    return np.einsum(
        "kn,snuv->skuv", shares, [weight * differences, weight, weight * differences**0.5]
    )
