"""A case is a clean clip, and what a simulated camera and its encoder make of it."""

from dataclasses import dataclass

import cv2
import numpy as np

from tools.fit import camera
from tools.fit.codecs import draw_encoder, round_trip
from tools.fit.footage import SOURCES, between, draw, draw_clip
from vdenoise.frame import Frame, PixelFormat

YUV, RGB = PixelFormat("yuv", 8, (1, 1)), PixelFormat("rgb", 8)
# Each kind of noise: its share of the cases, the range of its deviation, and how often it is coded.
NOISES = {
    "white": (0.16, (2.5, 45), 0.15),
    "grain": (0.2, (2, 22), 0.5),
    "sensor": (0.55, (1.5, 18), 0.62),
    "none": (0.11, (1, 1), 0.15),
}
MOST_GRAIN, MOST_DEMAND = 1.8, 6  # a deviation, and a mean step from row to row
RAW_SHARE = 0.35  # of the photos from a sensor are developed from raw, and not processed further
_CENTRE = np.float32([0, 128, 128])


@dataclass(frozen=True)
class Case:
    """`uncoded` is `noisy` as it went into the encoder, or None if there was none."""

    noise: str
    clean: list[Frame]
    noisy: list[Frame]
    uncoded: list[Frame] | None


def draw_case(rng, footage, side, count, pixel_format=None, is_demanding=False, noises=None):
    """A demanding clip is seldom blank, and has a little grain of its own, as real footage does."""
    noises = noises or NOISES
    kind = draw(rng, {name: each[0] for name, each in noises.items()})
    sources = SOURCES | {"video": 0.6, "detail": 0.25} if is_demanding else SOURCES
    sources = sources | {"action": 0.9} if kind == "none" else sources
    clip = draw_clip(rng, footage, side, count, sources)
    while is_demanding and np.abs(np.diff(clip[0], axis=0)).mean() < rng.uniform(0, MOST_DEMAND):
        clip = draw_clip(rng, footage, side, count, sources)
    _, (least, most), coded = noises[kind]
    pixel_format = pixel_format or (RGB if rng.random() < (0.75 if count == 1 else 0.12) else YUV)
    if is_demanding and kind != "none":
        own = camera.grain(rng, clip, rng.uniform(0, MOST_GRAIN)) * np.float32([1, 0.7, 0.7])
        clip = (clip + own @ np.linalg.inv(camera.TO_YCC).T).clip(0, 255)
    sigma = between(rng, least, most * (2.2 if count == 1 and kind == "sensor" else 1))
    is_raw = count == 1 and kind == "sensor" and rng.random() < RAW_SHARE
    encoder = draw_encoder(rng, count) if rng.random() < coded and not is_raw else None
    is_subsampled = bool(encoder) or pixel_format == YUV
    clean = clip @ camera.TO_YCC.T + _CENTRE
    if is_raw:
        noise = camera.sensor_noise(rng, clip, max(sigma, between(rng, 3, 35)), is_raw)
    else:
        noise = _draw_noise(rng, clip, kind, sigma, is_subsampled)
    if rng.random() < 0.06:
        _add_overlay(rng, clean, noise)
    clean, noisy = ([_planes(f, is_subsampled) for f in each] for each in (clean, clean + noise))
    versions = [clean, round_trip(noisy, *encoder), noisy] if encoder else [clean, noisy]
    clean, noisy, *uncoded = ([_frame(f, pixel_format) for f in each] for each in versions)
    return Case(kind, clean, noisy, uncoded[0] if uncoded else None)


def _draw_noise(rng, clip, kind, sigma, is_subsampled):
    if kind == "none":
        return np.zeros_like(clip)
    make = {"white": camera.white_noise, "grain": camera.grain, "sensor": camera.sensor_noise}[kind]
    noise = make(rng, clip, sigma)
    if kind == "white" and is_subsampled:  # which subsampling will halve
        noise[..., 1:] *= 2
    if len(clip) > 1 and rng.random() < {"white": 0.05, "grain": 0.15, "sensor": 0.5}[kind]:
        camera.filter_in_time(rng, clip, noise)
    return noise


def _add_overlay(rng, clean, noise):
    """A logo or a caption, which stands still and has no noise."""
    side = clean.shape[1]
    height, width = rng.integers(side // 10, side // 2, 2)
    box = np.s_[:, rng.integers(side - height) :, rng.integers(side - width) :]
    logo = (
        clean[0, :height, :width].copy() if rng.random() < 0.5 else [rng.uniform(0, 255), 128, 128]
    )
    clean[box][:, :height, :width], noise[box][:, :height, :width] = logo, 0


def _planes(frame, is_subsampled):
    """Three planes: of 8-bit 4:2:0, or else of floats at full size."""
    if not is_subsampled:
        return cv2.split(frame)
    chroma = cv2.resize(frame[..., 1:], None, fx=0.5, fy=0.5, interpolation=cv2.INTER_AREA)
    return tuple(map(_rounded, (frame[..., 0], *cv2.split(chroma))))


def _frame(planes, pixel_format):
    if pixel_format == RGB:
        ycc = cv2.merge([cv2.resize(np.float32(plane), planes[0].shape) for plane in planes])
        planes = cv2.split(_rounded(cv2.transform(ycc - _CENTRE, np.linalg.inv(camera.TO_YCC))))
    return Frame(tuple(planes), pixel_format)


def _rounded(values):
    return np.rint(values).clip(0, 255).astype(np.uint8)
