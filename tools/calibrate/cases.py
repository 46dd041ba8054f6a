"""Clean clips from videos and photos, and noisy copies of them."""

from fractions import Fraction

import av
import cv2
import numpy as np
from numpy.random import Generator

from tools.fit.footage import MOST_GRAIN, draw_clip, smooth_field
from vdenoise.frame import Frame, PixelFormat, Plane
from vdenoise.media.pyav.pixels import view_planes

FORMAT = PixelFormat("yuv", 8, (1, 1))
FRAMES, SIDES = 12, (192, 256)
COMBED, WATERY, GRAINY, SOFT = 0.12, 0.2, 0.6, 0.2  # shares of the clips
Clip = list[Frame]


def clean_clip(rng: Generator, videos: list, photos: list) -> Clip:
    """Footage as the gates are fitted on, with more that is soft, or changes under the noise."""
    side, grain = rng.choice(SIDES), MOST_GRAIN * (rng.random() < GRAINY)
    pictures = draw_clip(rng, videos, photos, side, FRAMES, COMBED, grain)
    if (kind := rng.random()) < WATERY:
        pictures = _add_water(pictures, rng)
    elif kind < WATERY + SOFT:
        blur = rng.uniform(0.5, 1.5)
        pictures = [cv2.GaussianBlur(picture, (0, 0), blur) for picture in pictures]
    frames = (av.VideoFrame.from_ndarray(p, "bgr24").reformat(format="yuv420p") for p in pictures)
    return [Frame(view_planes(frame, FORMAT), FORMAT) for frame in frames]


def add_noise(clip: Clip, kind: str, rng: Generator) -> Clip:
    """`white`; `camera`, which is blurred and varies with brightness; or that, `compressed`."""
    sigma = np.exp(rng.uniform(np.log(3), np.log(30 if kind == "white" else 16)))
    blurs, gains, slope = np.zeros(3), np.ones(3), 0.0
    if kind != "white":
        blurs = rng.uniform(0, [0.5, 0.8])[[0, 1, 1]]
        gains[1:], slope = rng.uniform(0.4, 1), rng.uniform(-1.2, 1.2)

    stretch = np.exp(rng.normal(0, 0.15))  # as a scaler or a tape blurs one way more than the other

    def spoil(plane: Plane, index: int) -> Plane:
        taps = [
            np.array([b, 1, b]) / np.sqrt(1 + 2 * b**2) for b in blurs[index] * np.r_[stretch, 1]
        ]
        noise = cv2.sepFilter2D(rng.standard_normal(plane.shape, np.float32), -1, *taps)
        level = sigma * gains[index] * (1 if index else np.exp(slope * (plane / 255 - 0.5)))
        return np.asarray(np.rint(plane + level * noise).clip(0, 255), np.uint8)

    noisy = [Frame(tuple(map(spoil, frame.planes, range(3))), FORMAT) for frame in clip]
    return _compress(noisy, int(rng.integers(17, 29))) if kind == "compressed" else noisy


def _add_water(pictures: Plane, rng: Generator) -> Plane:
    """Part of the picture gets a texture of three scales, which renews itself in a few frames."""
    side, memory = pictures.shape[1], rng.uniform(0.5, 0.95)
    blurs, extent = np.exp(rng.uniform(-0.7, 0.7, 2)), rng.uniform(0, 1.5)
    strength = rng.uniform(2, 8) * np.clip(smooth_field(rng, 4, 1, side) + extent, 0, 1)
    textures, result = 0, []
    for picture in pictures:
        fields = rng.standard_normal((3, side, side), np.float32)
        fresh = [
            cv2.GaussianBlur(fields[n], (0, 0), x, None, y)
            for n, (x, y) in enumerate(np.outer([1, 2, 4], blurs))
        ]
        fresh = fresh / np.std(fresh, (1, 2), keepdims=True)
        kept = memory ** np.array([1, 0.5, 0.25])[:, None, None] * bool(result)
        textures = kept * textures + np.sqrt(1 - kept**2) * fresh
        result.append(picture + (strength * textures.sum(0))[..., None])
    return np.rint(result).clip(0, 255).astype(np.uint8)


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
