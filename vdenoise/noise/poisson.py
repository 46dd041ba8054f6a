"""Poisson-Gaussian noise, whose variance is a straight line in the mean, and the fit of that line.

The fit is the robust regression of local variances on local means in Blu and Luisier, "Image
Denoising and the SURE-LET Methodology", 2010. It finds the gain, and the one combination of offset
and read noise that the variance depends on.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from vdenoise.kernels.jit import Floats

Blocks = NDArray[np.float64]
"""Of shape (2, blocks): the mean and the noise variance of each."""

BLOCK = 8

_SPREAD = 0.35  # of a block's variance about its expectation, as a share of it
_OUTLIER = 8.0  # spreads, beyond which a block is taken for texture
_LEAST_SHARE = 0.01  # of the mean variance, that the line is kept above
_ROUNDS = 20


@dataclass(frozen=True)
class NoiseLine:
    """`variance = gain * mean + intercept`.

    Attributes:
        floor: The least variance that may be divided by.
        read_variance: The Gaussian part of the variance, if it was given.
    """

    gain: float
    intercept: float
    floor: float = 0.0
    read_variance: float = 0.0

    def variance(self, mean: Floats) -> Floats:
        """The line itself, which is an unbiased estimate if `mean` is."""
        return self.gain * mean + self.intercept

    def bounded(self, variance: Floats) -> Floats:
        """A variance that is safe to divide by."""
        return np.maximum(variance, self.floor)


def measure_blocks(picture: Floats, neighbour: Floats | None = None) -> Blocks:
    """The statistics of a picture's blocks. A neighbouring frame cancels the still texture."""
    level = residual = picture.astype(np.float64)
    if neighbour is not None:
        level, residual = (level + neighbour) / 2, (level - neighbour) / 2**0.5
    if min(picture.shape) < 2:
        return np.empty((2, 0))
    residual = np.diff(np.diff(residual, axis=0), axis=1) / 2
    height, width = (min(BLOCK, size) for size in residual.shape)
    rows, columns = residual.shape[0] // height, residual.shape[1] // width

    def means(values: NDArray[np.float64]) -> NDArray[np.float64]:
        strips = values[: rows * height, : columns * width].reshape(rows, height, -1).mean(1)
        return np.asarray(strips.reshape(-1, width).mean(1))

    blocks = np.stack([means(level[1:, 1:]), means(np.square(residual))])
    return blocks[:, blocks[1] > 0]


def fit_line(
    blocks: Blocks,
    gain: float | None = None,
    offset: float | None = None,
    read_noise: float | None = None,
) -> NoiseLine:
    """The line through the blocks that agrees with whichever parameters are given."""
    means, variances = blocks
    anchor = None if offset is None or read_noise is None else (offset, read_noise**2)
    if anchor and gain is not None:
        return NoiseLine(gain, anchor[1] - gain * anchor[0], anchor[1], anchor[1])
    if not means.size:
        return NoiseLine(0, 0)
    least = _LEAST_SHARE * float(np.median(variances))
    order = np.argsort(means)
    expected = np.empty_like(variances)
    for part in np.array_split(order, max(1, min(16, means.size // 16))):
        expected[part] = np.median(variances[part])
    for _ in range(_ROUNDS):
        distance = (variances / expected - 1) / (_SPREAD * _OUTLIER)
        weights = (np.maximum(1 - distance**2, 1e-6) / expected) ** 2  # Tukey's biweight
        x, y = anchor or np.average(blocks, 1, weights)
        spread = weights @ (means - x) ** 2
        fitted = weights @ ((means - x) * (variances - y)) / spread if spread else 0
        slope = max(float(fitted), 0) if gain is None else gain
        expected = np.maximum(y + slope * (means - x), least)
    intercept = float(y - slope * x)
    if offset is not None:
        intercept = max(intercept, -slope * offset)  # the read noise's variance is not negative
    read_variance = (read_noise or 0) ** 2
    return NoiseLine(slope, intercept, read_variance, read_variance)
