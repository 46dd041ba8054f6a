"""Denoise samples that are copies of others, as a repeated field's are, without a second run."""

import numpy as np

from vdenoise.frame import Plane


def denoise_copy(copy: Plane, original: Plane, denoised: Plane) -> Plane:
    """The denoised original, plus whatever is the copy's own, such as a caption added later.

    A codec alters a copy a little. Differences within what denoising changed are taken for that.
    """
    if np.array_equal(copy, original):
        return denoised
    change = np.subtract(denoised, original, dtype=np.float32)
    is_own = np.abs(np.subtract(copy, original, dtype=np.float32)) > np.abs(change).max()
    return np.where(is_own, copy, denoised)
