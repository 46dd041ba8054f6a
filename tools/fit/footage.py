"""Cut short clean clips to fit on from a folder of videos and photos.

    python -m tools.fit.footage FOLDER clips.npz

Videos are shrunk, which hides their codec's artefacts. Photos are set in motion: a camera move,
sometimes a ripple, and shapes cut from other photos that pass in front.
"""

import argparse
from pathlib import Path

import av
import cv2
import numpy as np

SIDE, FRAMES, CLIPS = 96, 24, 1600
MOST_GRAIN = 1.5  # real clean footage has a little, which shrinking takes away


def read_video(path, longest=300):
    with av.open(str(path)) as container:
        frames = (frame.to_ndarray(format="bgr24") for frame in container.decode(video=0))
        return [frame for frame, _ in zip(frames, range(longest), strict=False)]


def from_video(rng, frames, side, count):
    stride = rng.choice([1, 1, 2]) if len(frames) > 2 * count else 1
    start = rng.integers(len(frames) - stride * (count - 1))
    height, width = frames[0].shape[:2]
    cut = min(max(side, int(height / rng.uniform(1.7, 4) * (side / SIDE) ** 0.7)), height, width)
    top, left = rng.integers(height - cut + 1), rng.integers(width - cut + 1)
    chosen = frames[start::stride][:count]
    crops = (frame[top : top + cut, left : left + cut] for frame in chosen)
    return np.float32([cv2.resize(c, (side, side), interpolation=cv2.INTER_AREA) for c in crops])


def smooth_field(rng, cells, channels, side):
    coarse = rng.normal(size=(cells, cells, channels)).astype(np.float32)
    return cv2.resize(coarse, (side, side), interpolation=cv2.INTER_CUBIC)


def moving_view(rng, photo, side, count):
    """Frames of a photo under a wandering camera, and each frame's offset from the middle one."""
    zoom = rng.uniform(1, 1.5)  # above 1, fine detail aliases a little, as in real video
    speed = rng.choice([0, 0.3, 1, 3], p=[0.2, 0.3, 0.3, 0.2])
    steps = speed * (rng.normal(size=2) + 0.3 * rng.normal(size=(count, 2)))
    path = np.cumsum(steps, 0) - steps.sum(0) / 2
    bend = rng.normal(size=(2, 2)) * 0.004 * min(speed, 1)
    centre = rng.uniform(0.2, 0.8, 2) * photo.shape[1::-1]
    grid = np.dstack(np.meshgrid(*[np.arange(side) - side / 2] * 2))
    ripple, cells = rng.choice([0, 0, 0, 0.4, 1.2]), rng.choice([3, 6, 16, 32])
    wave, views = 0, []
    for time, offset in enumerate(path):
        wave = 0.9 * wave + 0.44 * ripple * smooth_field(rng, cells * side // SIDE, 2, side)
        where = (grid + grid @ bend * (time - count / 2) + offset + wave) * zoom + centre
        where = where.astype(np.float32)
        views.append(cv2.remap(photo, where, None, cv2.INTER_LANCZOS4, None, cv2.BORDER_REFLECT))
    return np.float32(views), path


def from_photos(rng, photos, side, count):
    clip, _ = moving_view(rng, photos[rng.integers(len(photos))], side, count)
    if rng.random() < 0.5:
        front, path = moving_view(rng, photos[rng.integers(len(photos))], side, count)
        outline = np.clip(smooth_field(rng, 5, 1, side) * 20 - 8, 0, 1)
        for frame, view, (x, y) in zip(clip, front, path, strict=True):
            shift = np.float32([[1, 0, -x], [0, 1, -y]])
            frame += cv2.warpAffine(outline, shift, (side, side))[..., None] * (view - frame)
    return clip


def add_accidents(rng, clip, combed, grain):
    """What real footage has besides motion: flicker, small quick things, its own grain, combing."""
    clip, (count, side) = clip * rng.uniform(0.6, 1.1), clip.shape[:2]
    if rng.random() < 0.15:
        clip *= 1 + np.cumsum(rng.normal(0, 0.015, count))[:, None, None, None]
    if rng.random() < 0.2:
        size, contrast = rng.integers(4, 12), rng.choice([-1, 1]) * rng.uniform(8, 50)
        start, step = rng.uniform(0, side, 2), rng.normal(0, 7, 2)
        for time, frame in enumerate(clip):
            y, x = ((start + time * step) % side).astype(int)
            frame[y : y + size, x : x + size] += contrast
    if rng.random() < combed:
        clip[:-1, ::2] = clip[1:, ::2].copy()
    return clip + rng.uniform(0, grain) * rng.normal(size=(*clip.shape[:3], 1)).astype(np.float32)


def read_folder(folder):
    """The videos and the photos, by name."""
    paths = sorted(Path(folder).iterdir())
    videos = {p.name: read_video(p) for p in paths if p.suffix.lower() in (".mp4", ".avi", ".mkv")}
    photos = {p.name: cv2.imread(str(p)) for p in paths if p.suffix.lower() in (".jpg", ".png")}
    for name, photo in photos.items():
        scale = min(1, 900 / max(photo.shape))
        photos[name] = cv2.resize(photo, None, fx=scale, fy=scale, interpolation=cv2.INTER_AREA)
    return videos, photos


def draw_clip(rng, videos, photos, side, count, combed=0.03, grain=MOST_GRAIN):
    """Square BGR frames, from lists of videos and photos. A share of the clips is `combed`."""
    while True:
        if rng.random() < 0.55:
            clip = from_video(rng, videos[rng.integers(len(videos))], side, count)
        else:
            clip = from_photos(rng, photos, side, count)
        if np.abs(np.diff(clip, axis=1)).mean() > rng.uniform(0, 5):  # skip most blank clips
            return np.clip(add_accidents(rng, clip, combed, grain).round(), 0, 255).astype(np.uint8)


def main(folder, out):
    rng = np.random.default_rng(0)
    videos, photos = (list(each.values()) for each in read_folder(folder))
    lumas, chromas = [], []
    for _ in range(CLIPS):
        bgr = draw_clip(rng, videos, photos, SIDE, FRAMES)
        yuv = cv2.cvtColor(bgr.reshape(-1, SIDE, 3), cv2.COLOR_BGR2YCrCb)
        chroma = cv2.resize(yuv, None, fx=0.5, fy=0.5, interpolation=cv2.INTER_AREA)
        lumas.append(yuv[..., 0].reshape(FRAMES, SIDE, SIDE))
        chromas.append(chroma[..., rng.integers(1, 3)].reshape(FRAMES, SIDE // 2, SIDE // 2))
    np.savez(out, luma=lumas, chroma=chromas)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("out", type=Path)
    main(**vars(parser.parse_args()))
