"""Clips in memory. Each is an array of 8-bit 4:2:0 frames, laid out as in a Y4M file."""

from collections.abc import Iterator
from itertools import islice
from pathlib import Path

import av
import numpy as np

from tools.clips import add_noise, psnr, stack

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


def pictures(clip: np.ndarray) -> Iterator[np.ndarray]:
    return (stack(frame[name] for name in "yuv") for frame in clip)


def map_y4m(path: Path) -> np.ndarray:
    with path.open("rb") as file:
        header = file.readline()
    tags = {word[:1]: word[1:] for word in header.split()}
    return np.memmap(path, frame_type(int(tags[b"W"]), int(tags[b"H"])), "r", len(header))


def with_noise(clean: np.ndarray, kind: str) -> np.ndarray:
    """The same clip always gets the same noise."""
    random = np.random.default_rng(0)
    noisy = clean.copy()
    for name in "yuv":
        for plane in noisy[name]:
            if kind == "white":
                sigma, leak = NOISE_LEVELS[kind], 0.0
            elif name == "y":
                sigma, leak = np.interp(plane, list(GRAIN), list(GRAIN.values())), 0.3
            else:
                sigma, leak = 6, 0.6
            plane[:] = add_noise(plane, sigma, random, leak)
    return noisy


def quality(clean: np.ndarray, test: np.ndarray, planes: str = "yuv") -> float:
    """The mean of the frames' PSNR, over the samples of these planes."""

    def samples(frame: np.void) -> np.ndarray:
        return np.concatenate([frame[name] for name in planes], axis=None)

    return float(np.mean([psnr(samples(a), samples(b)) for a, b in zip(clean, test, strict=True)]))
