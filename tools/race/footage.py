"""Clips in memory. Each is an array of 8-bit 4:2:0 frames, laid out as in a Y4M file."""

from itertools import islice
from pathlib import Path

import av
import numpy as np

# The noise's rough deviation in 8-bit levels, which is where the peers' tuning starts.
NOISE_LEVELS = {"camera": 12.0, "white": 10.0}
# A camera's deviation in luma, by brightness: it peaks in the shadows.
GRAIN = {0: 8, 40: 14, 128: 8, 255: 4}


def frame_type(width: int, height: int) -> np.dtype:
    full, half = (height, width), (height // 2, width // 2)
    return np.dtype([("marker", "S6"), ("y", "u1", full), ("u", "u1", half), ("v", "u1", half)])


def decode(path: Path, limit: int) -> np.ndarray:
    """The start of any video, without the last row or column of an odd size."""
    try:
        with av.open(path) as container:
            video = container.streams.video[:1]
            frames = list(islice(container.decode(*video), limit)) if video else []
    except av.FFmpegError as error:
        raise SystemExit(f"Cannot read {path}: {error.strerror}") from None
    if not frames:
        raise SystemExit(f"{path} has no video")
    width, height = frames[0].width, frames[0].height
    clip = np.empty(len(frames), frame_type(width & ~1, height & ~1))
    clip["marker"] = b"FRAME\n"
    for index, frame in enumerate(frames):
        for name, plane in zip("yuv", frame.reformat(width, height, "yuv420p").planes, strict=True):
            rows, columns = clip[name].shape[1:]
            padded = np.frombuffer(plane, np.uint8).reshape(-1, plane.line_size)
            clip[name][index] = padded[:rows, :columns]
    return clip


def fitted(clip: np.ndarray, width: int, height: int, length: int) -> np.ndarray:
    """Crop to this size, or mirror out to it in space and time, which adds no edge or cut."""
    result = np.empty(length, frame_type(width, height))
    result["marker"] = clip["marker"][0]
    for name in "yuv":
        sizes = zip(clip[name].shape, result[name].shape, strict=True)
        frames, *area = (np.pad(range(has), (0, want), "reflect")[:want] for has, want in sizes)
        result[name] = clip[name][:, *np.ix_(*area)][frames]
    return result


def write_y4m(clip: np.ndarray, path: Path) -> Path:
    _, height, width = clip["y"].shape
    with path.open("wb") as file:
        file.write(b"YUV4MPEG2 W%d H%d F25:1 Ip C420\n" % (width, height))
        clip.tofile(file)
    return path


def map_y4m(path: Path) -> np.ndarray:
    with path.open("rb") as file:
        header = file.readline()
    tags = {word[:1]: word[1:] for word in header.split()}
    return np.memmap(path, frame_type(int(tags[b"W"]), int(tags[b"H"])), "r", len(header))


def spread(white: np.ndarray, leak: float) -> np.ndarray:
    """Leak each sample into its neighbours, as demosaicing does, and keep the variance."""
    for _ in range(2):
        white = (white[1:-1] + leak * (white[:-2] + white[2:])).T
    return white / (1 + 2 * leak**2)


def with_noise(clean: np.ndarray, kind: str) -> np.ndarray:
    """The same clip always gets the same noise."""
    random = np.random.default_rng(0)
    noisy = clean.copy()
    for name in "yuv":
        for plane in noisy[name]:
            white = random.standard_normal(np.add(plane.shape, 2), np.float32)
            if kind == "white":
                noise = NOISE_LEVELS[kind] * white[1:-1, 1:-1]
            elif name == "y":
                noise = np.interp(plane, list(GRAIN), list(GRAIN.values())) * spread(white, 0.3)
            else:
                noise = 6 * spread(white, 0.6)
            plane[:] = (plane + noise).round().clip(0, 255)
    return noisy


def errors(clean: np.ndarray, test: np.ndarray) -> np.ndarray:
    """Two rows, luma and chroma, that add up to each frame's mean squared error."""
    y, u, v = (
        np.array([np.square(a - b.astype(float)).sum() for a, b in zip(*pair, strict=True)])
        for pair in ((clean[name], test[name]) for name in "yuv")
    )
    return np.array([y, u + v]) / (1.5 * clean["y"][0].size)


def psnr(squared_errors: np.ndarray) -> float:
    """The mean of the frames' PSNR, in which an exact frame counts as 100 dB."""
    return float(-10 * np.log10(np.maximum(squared_errors / 255**2, 1e-10)).mean())
