import numpy as np


def dense(inputs, weights, bias, least):
    return np.maximum(inputs.astype(float) @ weights + bias, least)


def convolve(inputs, weights, bias, least):
    windows = np.lib.stride_tricks.sliding_window_view(inputs, weights.shape[:2], (0, 1))
    return np.maximum(np.einsum("yxcij,ijco->yxo", windows, weights.astype(float)) + bias, least)
