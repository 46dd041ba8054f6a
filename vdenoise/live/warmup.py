"""Load the kernels and allocate memory in advance, so that the first frames are not late."""

import numpy as np

from vdenoise.engine import Engine
from vdenoise.engine.presets import MAX_SPEED_LEVEL
from vdenoise.filters import letterbox
from vdenoise.frame import Controls, Frame
from vdenoise.live import pictures

_HEIGHT, _WIDTH, _LETTERBOX = 192, 256, 16
_STRENGTHS = (1, 1, 1, 0)


def load_kernels(engine: Engine) -> None:
    """Denoise a few moving, noisy frames: letterboxed and not, and also at a strength of 0."""
    rng = np.random.default_rng(0)
    scene = np.kron(rng.uniform(40, 200, (_HEIGHT // 16, _WIDTH // 16, 3)), np.ones((16, 16, 1)))
    for border in (_LETTERBOX, 0):
        for index, strength in enumerate(_STRENGTHS):
            bgr = np.roll(scene, 3 * index, 1) + rng.normal(0, 6, scene.shape)
            planes = pictures.to_planes(bgr.clip(0, 255).astype(np.uint8))
            frame = letterbox.cut_off(Frame(planes, pictures.FORMAT), (0, 0, border, 0))
            list(engine.push(frame, Controls(strengths=(strength, strength))))
        list(engine.flush())


def preallocate(engine: Engine, width: int, height: int) -> None:
    """Put three frames of this size in flight at once. Page faults would treble a frame's time."""
    rng, begun = np.random.default_rng(0), []
    for _ in range(3):
        planes = pictures.to_planes(rng.integers(120, 136, (height, width, 3), np.uint8))
        begun.append(
            engine.push(Frame(planes, pictures.FORMAT), Controls(speed_level=MAX_SPEED_LEVEL))
        )
    for results in (*begun, engine.flush()):
        list(results)
