"""SSIM as the paper writes it, window by window in float64."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view


def similarity(clean, test, peak):
    bell = np.exp(-(np.arange(-5, 6) ** 2) / (2 * 1.5**2))
    weights = np.outer(bell, bell) / bell.sum() ** 2

    def mean(values):
        return (sliding_window_view(values, (11, 11)) * weights).sum((2, 3))

    x, y = clean.astype(float), test.astype(float)
    mean_x, mean_y = mean(x), mean(y)
    variances = mean(x * x) - mean_x**2 + mean(y * y) - mean_y**2
    covariance = mean(x * y) - mean_x * mean_y
    c1, c2 = (0.01 * peak) ** 2, (0.03 * peak) ** 2
    brightness = (2 * mean_x * mean_y + c1) / (mean_x**2 + mean_y**2 + c1)
    return (brightness * (2 * covariance + c2) / (variances + c2)).mean()
