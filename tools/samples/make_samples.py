"""Make the clips in samples/: a pan and a zoom over two photos, and the same with noise and sound.

The photos come with scikit-image, and are credited in samples/README.md.
"""

from collections.abc import Iterator
from pathlib import Path

import av
import cv2
import numpy as np
from numpy.typing import NDArray
from skimage import data

from tools.clips import SOUND_RATE, add_noise, write_clip
from tools.command import ROOT, make_parser

WIDTH, HEIGHT, RATE, FRAMES_PER_SCENE = 384, 216, 24, 24
READ_NOISE, SHOT_NOISE = 6.0, 0.45
"""A sensor's noise: the variance is READ_NOISE**2 + SHOT_NOISE * brightness."""
CLEAN_QP, NOISY_QP = 15, 26
"""Fine enough to keep the noise, and coarse enough for 2 MB in all."""
ENCODING = {"preset": "slow", "tune": "grain", "bf": 0, "threads": 1}
BT601 = {"colorspace": "smpte170m", "color_range": "tv"}

Picture = NDArray[np.uint8]
View = tuple[float, float, float, float]
"""The photo's x and y at the middle of the frame, a rotation in degrees, and a zoom."""


def film(photo: Picture, start: View, end: View) -> Iterator[Picture]:
    """Move a hand-held camera from one view of a photo to another, giving I420 pictures."""
    for step, (x, y, angle, zoom) in enumerate(np.linspace(start, end, FRAMES_PER_SCENE)):
        x, y = x + 0.7 * np.sin(0.9 * step), y + 0.9 * np.cos(0.6 * step)
        matrix = cv2.getRotationMatrix2D((x, y), angle, zoom)
        matrix[:, 2] += (WIDTH / 2 - x, HEIGHT / 2 - y)
        view = cv2.warpAffine(
            photo, matrix, (WIDTH, HEIGHT), flags=cv2.INTER_LANCZOS4, borderMode=cv2.BORDER_REFLECT
        )
        yield av.VideoFrame.from_ndarray(view, "rgb24").to_ndarray(format="yuv420p")


def sensor_sigma(picture: Picture) -> NDArray[np.float64]:
    sigma = np.full(picture.shape, READ_NOISE)
    sigma[:HEIGHT] = np.sqrt(READ_NOISE**2 + SHOT_NOISE * picture[:HEIGHT])
    return sigma


def chime(seconds: float) -> NDArray[np.float32]:
    """A plucked note that changes at the cut, so that a loss of sync can be heard."""
    time = np.arange(round(seconds * SOUND_RATE)) / SOUND_RATE
    scene, since = np.divmod(time, FRAMES_PER_SCENE / RATE)
    wave = 0.3 * np.exp(-4 * since) * np.sin(2 * np.pi * (440 + 220 * scene) * since)
    return wave.astype(np.float32)


def main(arguments: list[str] | None = None) -> None:
    parser = make_parser(__spec__.name, __doc__)
    parser.add_argument("folder", nargs="?", type=Path, default=ROOT / "samples")
    folder = parser.parse_args(arguments).folder
    clean = [
        *film(data.astronaut(), (205, 118, -1.5, 1.0), (275, 126, 1.5, 1.0)),
        *film(data.chelsea(), (225, 150, 0, 0.9), (235, 155, 0, 1.1)),
    ]
    random = np.random.default_rng(0)
    noisy = [add_noise(picture, sensor_sigma(picture), random) for picture in clean]
    folder.mkdir(exist_ok=True)
    sound = chime(len(noisy) / RATE)
    write_clip(folder / "clean.mp4", clean, RATE, qp=CLEAN_QP, **ENCODING, **BT601)
    write_clip(folder / "noisy.mp4", noisy, RATE, sound, qp=NOISY_QP, **ENCODING, **BT601)


if __name__ == "__main__":
    main()
