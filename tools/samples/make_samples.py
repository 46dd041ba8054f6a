"""Make the clips in samples/: a pan and a zoom over two photos, and the same with noise and sound.

The photos come with scikit-image, and are credited in samples/README.md.
"""

from collections.abc import Iterable, Iterator
from pathlib import Path

import av
import cv2
import numpy as np
from numpy.typing import NDArray
from skimage import data

from tools.command import ROOT, make_parser

WIDTH, HEIGHT, RATE, FRAMES_PER_SCENE = 384, 216, 24, 24
READ_NOISE, SHOT_NOISE = 6.0, 0.45
"""A sensor's noise: the variance is READ_NOISE**2 + SHOT_NOISE * brightness."""
CLEAN_QP, NOISY_QP = 15, 26
"""Fine enough to keep the noise, and coarse enough for 2 MB in all."""
AUDIO_RATE = 22_050
BT601, LIMITED_RANGE = 6, 1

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


def add_noise(picture: Picture, random: np.random.Generator) -> Picture:
    sigma = np.full(picture.shape, READ_NOISE)
    sigma[:HEIGHT] = np.sqrt(READ_NOISE**2 + SHOT_NOISE * picture[:HEIGHT])
    return np.clip(np.rint(random.normal(picture, sigma)), 0, 255).astype(np.uint8)


def chime(seconds: float) -> av.AudioFrame:
    """A plucked note that changes at the cut, so that a loss of sync can be heard."""
    time = np.arange(round(seconds * AUDIO_RATE)) / AUDIO_RATE
    scene, since = np.divmod(time, FRAMES_PER_SCENE / RATE)
    wave = 0.3 * np.exp(-4 * since) * np.sin(2 * np.pi * (440 + 220 * scene) * since)
    sound = av.AudioFrame.from_ndarray(wave.astype(np.float32)[np.newaxis], "fltp", "mono")
    sound.sample_rate, sound.pts = AUDIO_RATE, 0
    return sound


def save(path: Path, pictures: Iterable[Picture], qp: int, sound: av.AudioFrame | None) -> None:
    with av.open(path, "w") as output:
        options = {"qp": str(qp), "preset": "slow", "tune": "grain", "bf": "0", "threads": "1"}
        video = output.add_stream("libx264", RATE, options, width=WIDTH, height=HEIGHT)
        video.colorspace, video.color_range = BT601, LIMITED_RANGE
        if sound:
            audio = output.add_stream("aac", AUDIO_RATE, layout="mono", bit_rate=32_000)
            output.mux(audio.encode(sound) + audio.encode(None))
        for picture in pictures:
            output.mux(video.encode(av.VideoFrame.from_ndarray(picture, "yuv420p")))
        output.mux(video.encode(None))


def main(arguments: list[str] | None = None) -> None:
    parser = make_parser(__spec__.name, __doc__)
    parser.add_argument("folder", nargs="?", type=Path, default=ROOT / "samples")
    folder = parser.parse_args(arguments).folder
    clean = [
        *film(data.astronaut(), (205, 118, -1.5, 1.0), (275, 126, 1.5, 1.0)),
        *film(data.chelsea(), (225, 150, 0, 0.9), (235, 155, 0, 1.1)),
    ]
    random = np.random.default_rng(0)
    noisy = [add_noise(picture, random) for picture in clean]
    folder.mkdir(exist_ok=True)
    save(folder / "clean.mp4", clean, CLEAN_QP, None)
    save(folder / "noisy.mp4", noisy, NOISY_QP, chime(len(noisy) / RATE))


if __name__ == "__main__":
    main()
