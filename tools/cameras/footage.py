"""Noisy footage in which every picture shows its own number."""

from itertools import islice

import av
import numpy as np

from tools.clips import add_noise
from tools.command import CLEAN_SAMPLE

_LUMA_SHARE = 0.574  # of the deviation of independent noise in red, green and blue
_BITS, _STRIP = 8, 8  # the number is a row of black and white cells, this many pixels high


def film(size, count=60, sigma=6.0, path=CLEAN_SAMPLE):
    """BGR pictures of a clip, played to and fro so that it loops, with noise of `sigma` in luma."""
    with av.open(str(path)) as file:
        frames = islice(file.decode(video=0), count // 2 + 1)
        clean = [each.to_ndarray(width=size[0], height=size[1], format="bgr24") for each in frames]
    clean += clean[-2:0:-1]
    rng, pictures = np.random.default_rng(0), []
    for number in range(count):
        picture = add_noise(clean[number % len(clean)], sigma / _LUMA_SHARE, rng)
        picture[:_STRIP] = 255 * (number >> np.arange(size[0]) * _BITS // size[0] & 1)[:, None]
        pictures.append(picture)
    return pictures


def read_number(luma):
    """The number that `film` put on a picture."""
    cells = (2 * np.arange(_BITS) + 1) * luma.shape[1] // (2 * _BITS)
    return int((luma[_STRIP // 2, cells] > 128) @ (1 << np.arange(_BITS)))
