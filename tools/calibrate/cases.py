"""Clean clips from a folder of videos and photos, and noisy copies of them."""

from collections.abc import Iterator
from fractions import Fraction
from itertools import islice
from pathlib import Path

import av
import cv2
import numpy as np
from numpy.random import Generator

from vdenoise.frame import Frame, PixelFormat, Plane
from vdenoise.media.pyav.pixels import view_planes

FORMAT = PixelFormat("yuv", 8, (1, 1))
FRAMES, WIDTH, HEIGHT = 16, 320, 240
CLIPS_PER_VIDEO = 3
MOST_GRAIN = 1.5  # real clean footage has a little, which shrinking takes away
Clip = list[Frame]


def clean_clips(path: Path, rng: Generator) -> Iterator[Clip]:
    """Parts of a video, shrunk to hide its codec; or a photo under a drifting camera."""
    if path.suffix.lower() in (".jpg", ".png"):
        yield _film(np.asarray(cv2.imread(str(path))), rng)
        return
    with av.open(str(path)) as container:
        pictures = container.decode(video=0)
        for _ in range(CLIPS_PER_VIDEO):
            part = [p.to_ndarray(format="bgr24") for p in islice(pictures, 4, 4 + FRAMES)]
            if len(part) == FRAMES:
                scale = 1 if len(part[0]) <= 144 else min(0.55, 360 / len(part[0]))
                grain = rng.uniform(0, MOST_GRAIN)
                yield [_to_frame(_shrink(picture, scale), grain, rng) for picture in part]
            list(islice(pictures, 2 * FRAMES))


def add_noise(clip: Clip, kind: str, rng: Generator) -> Clip:
    """`white`; `camera`, which is blurred and varies with brightness; or that, `compressed`."""
    sigma = np.exp(rng.uniform(np.log(3), np.log(30 if kind == "white" else 16)))
    blurs, gains, slope = np.zeros(3), np.ones(3), 0.0
    if kind != "white":
        blurs = rng.uniform(0, [0.5, 0.8])[[0, 1, 1]]
        gains[1:], slope = rng.uniform(0.4, 1), rng.uniform(-1.2, 1.2)

    def spoil(plane: Plane, index: int) -> Plane:
        taps = np.array([blurs[index], 1, blurs[index]]) / np.sqrt(1 + 2 * blurs[index] ** 2)
        noise = cv2.sepFilter2D(rng.standard_normal(plane.shape, np.float32), -1, taps, taps)
        level = sigma * gains[index] * (1 if index else np.exp(slope * (plane / 255 - 0.5)))
        return np.asarray(np.rint(plane + level * noise).clip(0, 255), np.uint8)

    noisy = [Frame(tuple(map(spoil, frame.planes, range(3))), FORMAT) for frame in clip]
    return _compress(noisy, int(rng.integers(17, 29))) if kind == "compressed" else noisy


def _shrink(picture: Plane, scale: float) -> Plane:
    return cv2.resize(picture, None, fx=scale, fy=scale, interpolation=cv2.INTER_AREA)


def _film(photo: Plane, rng: Generator) -> Clip:
    """The camera pans and zooms, and in most clips the picture also ripples like water."""
    photo = _shrink(photo, min(1, rng.uniform(400, 900) / max(photo.shape)))
    grid = np.dstack(np.meshgrid(np.arange(WIDTH) - WIDTH / 2, np.arange(HEIGHT) - HEIGHT / 2))
    step, zoom = rng.normal(size=2) * rng.choice([0, 0.5, 2]), rng.normal(0, 0.002)
    ripple, cells = rng.choice([0, 0.3, 0.8]), rng.choice([16, 48, 128])
    grain = rng.uniform(0, MOST_GRAIN)
    wave, clip = np.zeros_like(grid), []
    for time in np.arange(FRAMES) - FRAMES / 2:
        push = cv2.resize(rng.normal(size=(cells, cells, 2)), (WIDTH, HEIGHT))
        wave = 0.9 * wave + ripple * push
        where = grid * (1.2 + zoom * time) + step * time + wave + np.array(photo.shape[1::-1]) / 2
        edge = cv2.BORDER_REFLECT
        view = cv2.remap(photo, where.astype(np.float32), None, cv2.INTER_CUBIC, borderMode=edge)
        clip.append(_to_frame(view, grain, rng))
    return clip


def _to_frame(bgr: Plane, grain: float, rng: Generator) -> Frame:
    bgr = bgr + grain * rng.standard_normal((*bgr.shape[:2], 1), np.float32)
    bgr = np.rint(bgr).clip(0, 255).astype(np.uint8)
    even = np.ascontiguousarray(bgr[: len(bgr) // 2 * 2, : bgr.shape[1] // 2 * 2])
    picture = av.VideoFrame.from_ndarray(even, "bgr24").reformat(format="yuv420p")
    return Frame(view_planes(picture, FORMAT), FORMAT)


def _compress(clip: Clip, crf: int) -> Clip:
    encoder, decoder = av.CodecContext.create("libx264", "w"), av.CodecContext.create("h264", "r")
    encoder.height, encoder.width = clip[0].planes[0].shape
    encoder.pix_fmt, encoder.time_base, encoder.thread_count = "yuv420p", Fraction(1, 25), 1
    encoder.options = {"crf": str(crf)}
    packets = []
    for index, frame in enumerate(clip):
        picture = av.VideoFrame(encoder.width, encoder.height, "yuv420p")
        picture.pts = index
        for target, plane in zip(view_planes(picture, FORMAT), frame.planes, strict=True):
            target[...] = plane
        packets += encoder.encode(picture)
    packets += encoder.encode(None)
    pictures = (picture for packet in (*packets, None) for picture in decoder.decode(packet))
    return [Frame(view_planes(picture, FORMAT), FORMAT) for picture in pictures]
