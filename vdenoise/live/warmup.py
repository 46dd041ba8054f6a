"""Load the kernels and allocate memory in advance, so that the first frames are not late."""

import numpy as np

from vdenoise.engine import Engine
from vdenoise.engine.presets import MAX_SPEED_LEVEL
from vdenoise.filters import letterbox
from vdenoise.frame import Controls, Frame, PixelFormat
from vdenoise.live import pictures
from vdenoise.media.base import VideoInfo

_HEIGHT, _WIDTH, _LETTERBOX = 192, 256, 16
_STRENGTHS = (1, 1, 1, 0)
_FADE = 4  # levels a frame


def load_kernels(engine: Engine) -> None:
    """Denoise a few noisy frames of a pan and a fade: letterboxed and not, and at strength 0."""
    rng = np.random.default_rng(0)
    scene = np.kron(rng.uniform(40, 200, (_HEIGHT // 16, _WIDTH // 16, 3)), np.ones((16, 16, 1)))
    for border in (_LETTERBOX, 0):
        for index, strength in enumerate(_STRENGTHS):
            bgr = np.roll(scene, 3 * index, 1) + _FADE * index + rng.normal(0, 6, scene.shape)
            planes = pictures.to_planes(bgr.clip(0, 255).astype(np.uint8))
            frame = letterbox.cut_off(Frame(planes, pictures.FORMAT), (0, 0, border, 0))
            list(engine.push(frame, Controls(strengths=(strength, strength))))
        list(engine.flush())
    # The search for a fixed pattern denoises a frame of floats.
    list(engine.push(Frame((scene[..., 0].astype(np.float32),), PixelFormat("gray", None))))
    list(engine.flush())


def preallocate(engine: Engine, info: VideoInfo) -> None:
    """Put three such frames in flight at once. Page faults would treble a frame's time.

    This also loads the kernels that only another depth or format needs.
    """
    rng, begun = np.random.default_rng(0), []
    kind = {8: np.uint8, None: np.float32}.get(info.format.depth, np.uint16)
    for level in range(120, 120 + 3 * _FADE, _FADE):
        planes = tuple(
            rng.integers(level, level + 16, shape).astype(kind) for shape in info.plane_shapes
        )
        begun.append(engine.push(Frame(planes, info.format), Controls(speed_level=MAX_SPEED_LEVEL)))
    for results in (*begun, engine.flush()):
        list(results)
