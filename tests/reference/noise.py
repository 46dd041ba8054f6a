import numpy as np
from scipy.fft import dctn

from tests.reference.motion import block_at, fetch, phases
from tests.reference.planes import pad
from vdenoise.kernels.noise import DIMMING

BANDS = [slice(0, 1), slice(1, 3), slice(3, 5), slice(5, 8)]
IS_HIGH = np.add.outer(range(8), range(8)) >= 5


def corner(plane, node, scale):
    return tuple(np.maximum(np.minimum((8 * node >> scale) - 4, np.subtract(plane.shape, 8)), 0))


def bands(energies):
    """By band across, then down."""
    means = np.array([[energies[down, across].mean() for down in BANDS] for across in BANDS])
    means[0, 0] = np.sqrt(energies[IS_HIGH]).mean() ** 2
    return means


def sample(now, before, scale, nodes, flow):
    found = []
    for node in nodes:
        at, vector = corner(now, node, scale), flow[:, *node] / 2**scale
        here, there = block_at(pad(now), at), fetch(pad(before), at, vector)
        gain = 1 + np.outer(*DIMMING[phases(vector)[1]])
        pair = [bands(dctn(here + sign * there, norm="ortho") ** 2 / gain) for sign in (-1, 1)]
        found.append(np.hstack(pair))
    return np.array(found)


def is_ruled(now, nodes):
    corners, padded = (corner(now, node, 0) for node in nodes), np.pad(now, (0, 8), "symmetric")
    blocks = (padded[y : y + 8, x : x + 8] for y, x in corners)
    return [not (np.ptp(block, 0).all() and np.ptp(block, 1).all()) for block in blocks]


def look_up(brightness, low, high, last_step, variances):
    knots = np.linspace(low, high, len(variances))
    knots[-1] = knots[-2] + (knots[-1] - knots[-2]) / last_step
    return np.interp(brightness, knots, variances)


def multiply_by_rows(values, rows):
    places, nodes = (np.arange(len(values)) + 0.5) / len(values), np.linspace(0, 1, len(rows))
    return values * np.transpose([np.interp(places, nodes, column) for column in rows.T])
