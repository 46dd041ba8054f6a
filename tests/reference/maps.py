import numpy as np


def carry(values, flow):
    i, j = np.indices(values.shape)
    down, right = np.rint(flow[:, (i + 1) // 2, (j + 1) // 2] / 4).astype(int)
    return values[(i + down).clip(0, i.max()), (j + right).clip(0, j.max())]


def coarsen(values, down, across):
    for step in (down, across):
        starts = np.arange(0, len(values), step)
        values = (values[starts] + values.take(starts + step - 1, 0, mode="clip")).T / 2
    return values
