import numpy as np
from scipy.ndimage import map_coordinates


def match_squares(now, before, flow, halvings, counts):
    lines = [
        (2 * np.arange(n) + 1) * size // (2 * n) for n, size in zip(counts, now.shape, strict=True)
    ]
    squares, cell = np.array(np.meshgrid(*lines, indexing="ij")), 2 << halvings
    moved = squares + flow[:, *((squares + cell // 2) // cell)] * 2**halvings / 4
    return now[*squares], map_coordinates(before, moved, order=1, mode="nearest")


def relight(plane, gains, offsets):
    return plane * gains[:, None] + offsets[:, None]
