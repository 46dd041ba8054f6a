"""Give a noisy photo back the light that its tone curve took.

A sensor's noise is even on both sides of the true value. A tone curve stretches its dark side and
clipping cuts off its ends, which moves its mean but not its median. Denoising keeps the mean, so
the result is moved to the local median of the noise, in red, green and blue.
"""

from collections.abc import Sequence

import numpy as np

from vdenoise.compute.planes import PaddedPlane
from vdenoise.kernels.jit import Floats
from vdenoise.noise.conversion import OPPONENT

HALVINGS, PASSES = 3, 16  # of the pooling, which makes a Gaussian of 16 samples' deviation
SOFTNESS = 0.3  # in deviations of the noise: the width of the soft sign, whose zero is the median
# The mean shift, in deviations, from which it is believed and from which it is made in full. Noise
# that was added after the curve gives none, and photon counts give one downward.
BELIEVED = (0.01, 0.04)
CHANCE = 2  # noise alone gives up to this over the root of the number of pixels


def restore_tone(noisy: Sequence[PaddedPlane], results: Sequence[PaddedPlane]) -> list[PaddedPlane]:
    """The results, in the channels of RGB, shifted if the noise is skewed toward the dark."""
    removed = [a.picture - b.picture for a, b in zip(noisy, results, strict=True)]
    like, unmix = results[0], np.linalg.inv(OPPONENT).astype(np.float32)

    def measure(row: Floats) -> tuple[Floats, Floats]:
        return _median_less_mean(
            row[0] * removed[0] + row[1] * removed[1] + row[2] * removed[2], like
        )

    shifts, deviations = np.array(like.compute.workers.map(measure, unmix)).swapaxes(0, 1)
    evidence = shifts.mean() / deviations.mean() - CHANCE / np.sqrt(like.height * like.width)
    if not (share := np.interp(evidence, BELIEVED, (0, 1))):
        return list(results)
    pairs = zip(results, np.tensordot(share * OPPONENT, shifts, 1).astype(np.float32), strict=True)
    return [like.compute.pad(plane.picture + _spread(shift, like)) for plane, shift in pairs]


def _median_less_mean(noise: Floats, like: PaddedPlane) -> tuple[Floats, Floats]:
    """That, by one Newton step, and the deviation. Both are pooled."""
    deviation = np.sqrt(_pooled(noise * noise, like).clip(1e-6))
    signs = np.tanh(noise / _spread(np.float32(SOFTNESS) * deviation, like).clip(1e-4))
    slope = _pooled(1 - signs * signs, like).clip(SOFTNESS / 2)
    return SOFTNESS * deviation * _pooled(signs, like) / slope - _pooled(noise, like), deviation


def _pooled(values: Floats, like: PaddedPlane) -> Floats:
    plane = like.compute.pad(values)
    for _ in range(HALVINGS):
        plane = plane.half
    pooled = plane.picture
    for _ in range(PASSES):  # down and across in turn
        padded = np.pad(pooled, [(1, 1), (0, 0)], "edge")
        pooled = np.asarray((padded[:-2] + padded[2:]) / 4 + pooled / 2, np.float32).T
    return pooled


def _spread(pooled: Floats, like: PaddedPlane, halvings: int = HALVINGS) -> Floats:
    """The inverse of the halvings."""
    small = pooled if halvings == 1 else _spread(pooled, like.half, halvings - 1)
    return like.compute.pad(small).doubled(like).picture
