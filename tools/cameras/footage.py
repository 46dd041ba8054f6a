"""Noisy footage in which every picture shows its own number."""

from pathlib import Path

import cv2
import numpy as np

SAMPLE = Path(__file__).parents[2] / "samples" / "clean.mp4"
_BITS, _STRIP = 8, 8  # the number is a row of black and white cells, this many pixels high


def film(size, count=60, sigma=6.0, path=SAMPLE):
    """BGR pictures of a clip, played to and fro so that it loops, with noise of `sigma` in luma."""
    capture, clean = cv2.VideoCapture(str(path)), []
    while len(clean) <= count // 2 and (picture := capture.read()[1]) is not None:
        clean.append(cv2.resize(picture, size, interpolation=cv2.INTER_AREA))
    capture.release()
    clean += clean[-2:0:-1]
    rng, pictures = np.random.default_rng(0), []
    for number in range(count):
        noise = rng.standard_normal((size[1], size[0], 1), np.float32) * (sigma * 255 / 219)
        picture = np.clip(np.rint(clean[number % len(clean)] + noise), 0, 255).astype(np.uint8)
        picture[:_STRIP] = 255 * (number >> np.arange(size[0]) * _BITS // size[0] & 1)[:, None]
        pictures.append(picture)
    return pictures


def read_number(luma):
    """The number that `film` put on a picture."""
    cells = (2 * np.arange(_BITS) + 1) * luma.shape[1] // (2 * _BITS)
    return int((luma[_STRIP // 2, cells] > 128) @ (1 << np.arange(_BITS)))
