"""Short clean clips, cut from a folder of videos and photos. They are RGB floats from 0 to 255.

Videos are shrunk, which hides their codec's artefacts. Photos are set in motion: a camera move,
sometimes a ripple or a rush forward, and shapes cut from other photos that pass in front.
"""

from itertools import islice
from pathlib import Path
from typing import NamedTuple

import av
import cv2
import numpy as np

VIDEOS, PHOTOS = (".mp4", ".avi", ".mkv", ".mpg", ".webm"), (".jpg", ".png")
LONGEST, SHRINK = 140, 1.8  # of a video: the frames that are read, and how much they shrink at once
SOURCES = {"video": 0.36, "photo": 0.24, "detail": 0.14, "action": 0.19, "graphics": 0.03}
SOURCES["sky"] = 0.05  # each source's share of the clips
SHARP = ("action", "detail")


class Footage(NamedTuple):
    videos: list
    photos: list

    def part(self, index, count):
        """One of `count` parts, of which no two share a video or a photo."""
        return Footage(self.videos[index::count], self.photos[index::count])


def read_footage(folder):
    paths = sorted(Path(folder).rglob("*"))
    videos = [_read_video(path) for path in paths if path.suffix.lower() in VIDEOS]
    photos = [cv2.imread(str(path)) for path in paths if path.suffix.lower() in PHOTOS]
    photos = [_shrunk(each[..., ::-1], max(max(each.shape) / 900, 1)) for each in photos]
    return Footage(videos, photos)


def _read_video(path):
    with av.open(str(path)) as container:
        frames = islice(container.decode(video=0), LONGEST)
        return [_shrunk(frame.to_ndarray(format="rgb24"), SHRINK) for frame in frames]


def _shrunk(picture, factor):
    return cv2.resize(picture, None, fx=1 / factor, fy=1 / factor, interpolation=cv2.INTER_AREA)


def draw(rng, shares):
    """One of a dictionary's keys, each as often as its value says."""
    return list(shares)[
        rng.choice(len(shares), p=np.divide([*shares.values()], sum(shares.values())))
    ]


def between(rng, low, high):
    """A number whose logarithm is uniform."""
    return float(np.exp(rng.uniform(np.log(low), np.log(high))))


def smooth_field(rng, cells, side, channels=1):
    coarse = rng.standard_normal((cells, cells, channels), np.float32)
    return cv2.resize(coarse, (side, side), interpolation=cv2.INTER_CUBIC)


def blur(picture, deviation):
    return cv2.GaussianBlur(picture, (0, 0), deviation) if deviation > 0.2 else picture


def draw_clip(rng, footage, side, count, sources):
    """`count` square frames. Action is sharp, detailed and fast, and most like noise.

    Detail is as sharp, but calm.
    """
    source = draw(rng, sources)
    if source == "graphics":
        return _graphics(rng, side, count)
    if source == "sky":
        return _sky(rng, footage.photos, side, count)
    videos = [v for v in footage.videos if min(v[0].shape[:2]) >= side and len(v) > count]
    if videos and (source == "video" or (source == "action" and rng.random() < 0.25)):
        clip = _from_video(rng, videos[rng.integers(len(videos))], side, count, source == "action")
    else:
        clip = _from_photos(rng, footage.photos, side, count, source)
    return _add_accidents(rng, _grade(rng, clip, source in SHARP)).clip(0, 255)


def _detail(picture):
    """How much of it there is even in the flatter parts."""
    energy = cv2.blur(np.abs(cv2.Laplacian(np.float32(picture[..., 1]), -1)), (8, 8))
    return np.quantile(energy[::4, ::4], 0.2)


def _draw_crop(rng, pictures, side, tries):
    """A picture and a corner in it: of so many tries, the most detailed."""
    crops = []
    for index in rng.integers(len(pictures), size=tries):
        top, left = (rng.integers(max(size - side, 0) + 1) for size in pictures[index].shape[:2])
        crops.append((_detail(pictures[index][top:, left:][:side, :side]), index, top, left))
    return max(crops)[1:]


def _from_video(rng, frames, side, count, is_action):
    stride = min(rng.choice([2, 3, 5] if is_action else [1, 1, 1, 2]), len(frames) // count)
    chosen = frames[rng.integers(len(frames) - stride * (count - 1)) :: stride][:count]
    cut = min(int(side * rng.choice([1, rng.uniform(1, 2.2)])), *frames[0].shape[:2])
    _, top, left = _draw_crop(rng, chosen[:1], cut, 4 if is_action else 1)
    crops = (frame[top : top + cut, left : left + cut] for frame in chosen)
    return np.float32([cv2.resize(c, (side, side), interpolation=cv2.INTER_AREA) for c in crops])


def _moving_view(rng, photos, side, count, source):
    """Frames of a photo under a wandering camera, and each frame's offset from the middle one."""
    is_action, tries = source == "action", rng.choice([2, 8]) if source in SHARP else 1
    zoom = rng.uniform(1, 1.9 if is_action else 1.4)  # above 1, fine detail aliases, as in video
    if source == "detail":  # a whole scene in few samples, as in standard definition
        photos = [_shrunk(photos[i], rng.uniform(1.2, 2.4)) for i in rng.choice(len(photos), tries)]
    index, top, left = _draw_crop(rng, photos, int(side * zoom), tries)
    speed = between(rng, 1, 9) if is_action else draw(rng, {0: 3, 0.3: 3, 1: 3, 3: 1.5})
    steps = speed * (rng.normal(size=2) + rng.uniform(0.1, 0.6) * rng.normal(size=(count, 2)))
    path = np.cumsum(steps, 0) - steps.sum(0) / 2
    grid = np.float32(np.dstack(np.meshgrid(*[np.arange(side) - side / 2] * 2)))
    flow = grid @ np.float32(rng.normal(size=(2, 2)) * 0.003 * min(speed, 1))
    if is_action:  # near things rush past faster than far ones
        nearness = 1 + rng.uniform(0, 0.5) * smooth_field(rng, rng.choice([3, 5, 9]), side)
        flow -= (grid - np.float32(rng.normal(0, side / 2, 2))) * (
            nearness * between(rng, 0.003, 0.4 / max(count, 10))
        )[..., None]
    ripple = between(rng, 0.1, 1.5) * (rng.random() < (0.7 if is_action else 0.25))
    cells, memory = max(side // rng.choice([3, 6, 16, 32]), 2), rng.uniform(0.3, 0.95)
    wave, views, centre = 0, [], np.array([left, top]) + side * zoom / 2
    for time, offset in enumerate(path):
        if ripple:
            fresh = ripple * smooth_field(rng, cells, side, 2)
            wave = memory * wave + (1 - memory**2) ** 0.5 * fresh
        where = (grid + flow * (time - count / 2) + wave) * zoom + np.float32(
            offset * zoom + centre
        )
        views.append(
            cv2.remap(photos[index], where, None, cv2.INTER_CUBIC, None, cv2.BORDER_REFLECT)
        )
    return np.float32(views), path


def _from_photos(rng, photos, side, count, source):
    clip, _ = _moving_view(rng, photos, side, count, source)
    if count > 1 and rng.random() < 0.4:
        front, path = _moving_view(rng, photos, side, count, source)
        outline = np.clip(smooth_field(rng, 5, side) * 20 - rng.uniform(5, 20), 0, 1)
        for frame, view, (x, y) in zip(clip, front, path, strict=True):
            shift = np.float32([[1, 0, -x], [0, 1, -y]])
            frame += cv2.warpAffine(outline, shift, (side, side))[..., None] * (view - frame)
    return clip


def _graphics(rng, side, count):
    """Lettering on a flat ground, of which some changes or scrolls."""
    ground, ink = rng.permutation([rng.uniform(0, 60, 3), rng.uniform(150, 255, 3)]).round()
    clip, size = np.full((count, side, side, 3), ground, np.uint8), between(rng, 0.3, 1.2)
    for top in range(20, int(side * rng.uniform(0.3, 1.1)), int(size * rng.uniform(25, 60))):
        pace, scroll, first = rng.choice([0, 0, 7919]), rng.choice([0, 0, 3]), rng.integers(10**9)
        for time, frame in enumerate(clip):
            text, corner = f"{(first + pace * time**3) ** 3:x}", (8 - int(scroll) * time, top)
            cv2.putText(
                frame, text, corner, cv2.FONT_HERSHEY_SIMPLEX, size, ink.tolist(), 1, cv2.LINE_AA
            )
    return np.float32(clip)


def _sky(rng, photos, side, count):
    """Stars or cells on a smooth ground, under a camera that is mostly fixed."""
    ground = blur(_moving_view(rng, photos, side, 1, "photo")[0][0], between(rng, 2, 20))
    points = np.zeros((side, side), np.float32)
    places = rng.integers(side, size=(2, int(side**2 / between(rng, 150, 1500))))
    points[*places] = between(rng, 10, 60) * rng.lognormal(0, rng.uniform(0.1, 0.8), len(places[0]))
    size = rng.uniform(0.5, 1.3)
    points = blur(points, size) * (2 * np.pi * size**2)
    sky = ground * rng.uniform(0.05, 0.5) + rng.uniform(15, 50) + points[..., None]
    step = rng.normal(0, 0.6, 2) * (rng.random() < 0.3)
    moves = (np.c_[np.eye(2), time * step] for time in range(count))
    style = cv2.INTER_LANCZOS4, cv2.BORDER_REFLECT
    return np.clip([cv2.warpAffine(sky, m, (side, side), None, *style) for m in moves], 0, 255)


def _grade(rng, clip, is_sharp):
    """Sharper or softer, darker, and with more or less colour."""
    if rng.random() < (0.7 if is_sharp else 0.15):
        amount = rng.uniform(0.2, 1.2)
        clip = np.array([frame + amount * (frame - blur(frame, 1)) for frame in clip])
    elif not is_sharp and rng.random() < 0.3:
        deviation = between(rng, 0.5, 2.5)
        clip = np.array([blur(frame, deviation) for frame in clip])
    gain = rng.uniform(0.25, 0.7) if rng.random() < 0.25 else rng.uniform(0.7, 1.15)
    colour = rng.choice([0, 1, rng.uniform(0.3, 2)], p=[0.03, 0.5, 0.47])
    matrix = (
        gain
        * (colour * np.eye(3) + (1 - colour) / 3)[
            rng.permutation(3) if rng.random() < 0.3 else slice(3)
        ]
    )
    clip = cv2.transform(clip.reshape(-1, *clip.shape[2:]), matrix).reshape(clip.shape)
    return np.ascontiguousarray(clip.swapaxes(1, 2)) if rng.random() < 0.3 else clip


def _add_accidents(rng, clip):
    """What real footage has besides motion: flicker, small quick things, water, combing."""
    count, side = clip.shape[:2]
    if rng.random() < 0.15:
        clip *= 1 + np.cumsum(rng.normal(0, 0.015, count))[:, None, None, None]
    if rng.random() < 0.2:
        size, contrast = rng.integers(4, 12), rng.choice([-1, 1]) * rng.uniform(8, 50)
        starts, steps = rng.uniform(0, side, (side // 48, 2)), rng.normal(0, 7, (side // 48, 2))
        for time, frame in enumerate(clip):
            for y, x in ((starts + time * steps) % side).astype(int):
                frame[y : y + size, x : x + size] += contrast
    if count > 1 and rng.random() < 0.08:
        _add_water(rng, clip)
    if rng.random() < 0.03:
        clip[:-1, ::2] = clip[1:, ::2].copy()
    return clip


def _add_water(rng, clip):
    """Part of the picture gets a texture of three scales, which renews itself in a few frames."""
    side, memory = clip.shape[1], rng.uniform(0.5, 0.95) ** np.array([1, 0.5, 0.25])[:, None, None]
    across, down = np.exp(rng.uniform(-0.7, 0.7, 2))
    strength = rng.uniform(2, 8) * np.clip(smooth_field(rng, 4, side) + rng.uniform(0, 1), 0, 1)
    textures = None
    for frame in clip:
        fields = rng.standard_normal((3, side, side), np.float32)
        fresh = [
            cv2.GaussianBlur(f, (0, 0), across * 2**n, None, down * 2**n)
            for n, f in enumerate(fields)
        ]
        fresh = fresh / np.std(fresh, (1, 2), keepdims=True)
        textures = fresh if textures is None else memory * textures + (1 - memory**2) ** 0.5 * fresh
        frame += (strength * textures.sum(0))[..., None]
