"""Read, spoil, write and score the tools' clips. None of it uses vdenoise, which it helps to judge.

A picture is 8-bit 4:2:0 in one array, as PyAV has it: the rows of luma, then both chroma planes.
"""

from collections.abc import Iterable
from itertools import chain, islice
from pathlib import Path

import av
import numpy as np
from numpy.typing import ArrayLike

SOUND_RATE = 22_050


def add_noise(
    clean: np.ndarray, sigma: ArrayLike, random: np.random.Generator | int, leak: float = 0
) -> np.ndarray:
    """A copy with Gaussian noise. 8-bit samples are rounded and clipped, and floats are not.

    Args:
        sigma: The deviation, of all samples or of each.
        random: A generator or a seed.
        leak: How much of each sample's noise its neighbours in a plane get, as in demosaicing.
            The deviation stays the same.
    """
    shape = np.add(clean.shape, 2) if leak else clean.shape
    noise = np.random.default_rng(random).standard_normal(shape, np.float32)
    if leak:
        for _ in range(2):
            noise = (noise[1:-1] + leak * (noise[:-2] + noise[2:])).T
        noise /= 1 + 2 * leak**2
    noisy = clean + sigma * noise
    return noisy.round().clip(0, 255).astype(np.uint8) if clean.dtype == np.uint8 else noisy


def psnr(clean: ArrayLike, test: ArrayLike) -> float:
    """Over all samples, with a peak of 255. An exact copy counts as 100 dB."""
    error = np.square(np.subtract(clean, test, dtype=float)).mean()
    return float(-10 * np.log10(max(error / 255**2, 1e-10)))


def stack(planes: Iterable[np.ndarray]) -> np.ndarray:
    """The picture of three planes."""
    luma, *chroma = planes
    return np.concatenate([luma, *chroma], axis=None).reshape(-1, luma.shape[1])


def split(picture: np.ndarray) -> tuple[np.ndarray, ...]:
    """The three planes of a picture."""
    luma, chroma = np.split(picture, [len(picture) * 2 // 3])
    return luma, *chroma.reshape(2, len(luma) // 2, -1)


def read_clip(
    path: Path, count: int | None = None, size: tuple[int, int] | tuple[None, None] = (None, None)
) -> list[np.ndarray]:
    """The first pictures of a video, scaled if there is a width and a height."""
    with av.open(path) as file:
        frames = islice(file.decode(video=0), count)
        return [f.reformat(*size, "yuv420p", interpolation="AREA").to_ndarray() for f in frames]


def write_clip(
    path: Path,
    pictures: Iterable[np.ndarray],
    rate: int = 25,
    sound: np.ndarray | None = None,
    pix_fmt: str = "yuv420p",
    **options: object,
) -> Path:
    """Write Y4M if the path says so, and otherwise H.264 with these options of the encoder.

    The pictures may also be RGB. `sound` is mono float32 at SOUND_RATE, and as long as they are.
    """
    frames = (
        av.VideoFrame.from_ndarray(p, "rgb24" if p.ndim == 3 else "yuv420p") for p in pictures
    )
    first, codec = next(frames), "rawvideo" if path.suffix == ".y4m" else "libx264"
    with av.open(path, "w") as file:
        layout = {"width": first.width, "height": first.height, "pix_fmt": pix_fmt}
        video = file.add_stream(codec, rate, {k: str(v) for k, v in options.items()}, **layout)
        if sound is not None:
            audio = file.add_stream("aac", SOUND_RATE, layout="mono", bit_rate=32_000)
        for number, frame in enumerate(chain([first], frames)):
            file.mux(video.encode(frame))
            if sound is not None:
                start, end = number * SOUND_RATE // rate, (number + 1) * SOUND_RATE // rate
                part = av.AudioFrame.from_ndarray(sound[np.newaxis, start:end], "fltp", "mono")
                part.rate, part.pts = SOUND_RATE, start
                file.mux(audio.encode(part))
        for stream in file.streams:
            file.mux(stream.encode(None))
    return path
