import numpy as np


def difference_energy(first, second):
    squares = np.pad((first - second) ** 2, [(0, -size % 4) for size in first.shape], "symmetric")
    return squares.reshape(len(squares) // 4, 4, -1, 4).mean((1, 3))
