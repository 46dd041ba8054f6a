import numpy as np

from vdenoise.kernels.planes import DOUBLE_TAPS, HALVE_TAPS, MARGIN, padded_shape


def pad(plane):
    rows, columns = padded_shape(*plane.shape)
    after = rows - MARGIN - plane.shape[0], columns - MARGIN - plane.shape[1]
    return np.pad(plane, [(MARGIN, after[0]), (MARGIN, after[1])], "symmetric")


def halve(plane):
    for _ in range(2):
        padded = np.pad(plane, [(3, 5), (0, 0)], "symmetric")
        plane = sum(tap * padded[k : k + len(plane) : 2] for k, tap in enumerate(HALVE_TAPS)).T
    return plane


def double(plane, shape):
    for size in shape:
        padded = np.pad(plane, [(3, 3), (0, 0)], "symmetric")
        out = np.zeros((2 * len(plane), plane.shape[1]))
        for k, tap in enumerate(DOUBLE_TAPS):
            out[0::2] += tap * padded[k : k + len(plane)]
            out[1::2] += tap * padded[6 - k : 6 - k + len(plane)]
        plane = out[:size].T
    return plane


def mix(weights, planes, peak, offset=0):
    total = np.tensordot(weights, planes, 1) + offset
    return np.clip(np.rint(total), 0, peak) if peak else total
