"""Do what makes a first frame slow, before a camera's frames are waiting for it."""

import numpy as np

from vdenoise.engine import Engine
from vdenoise.engine.presets import MAX_SPEED_LEVEL
from vdenoise.filters import letterbox
from vdenoise.frame import Controls, Frame
from vdenoise.live import pictures

_HEIGHT, _WIDTH, _BAR = 192, 256, 16
_STRENGTHS = (1, 1, 1, 0)


def load_kernels(engine: Engine) -> None:
    """Denoise a few made-up frames: moving, noisy, between bars and not, and untouched."""
    rng = np.random.default_rng(0)
    scene = np.kron(rng.uniform(40, 200, (_HEIGHT // 16, _WIDTH // 16, 3)), np.ones((16, 16, 1)))
    for bar in (_BAR, 0):
        for step, strength in enumerate(_STRENGTHS):
            bgr = np.roll(scene, 3 * step, 1) + rng.normal(0, 6, scene.shape)
            planes = pictures.to_planes(bgr.clip(0, 255).astype(np.uint8))
            frame = letterbox.cut_off(Frame(planes, pictures.FORMAT), (0, 0, bar, 0))
            list(engine.push(frame, Controls(strengths=(strength, strength))))
        list(engine.flush())


def take_memory(engine: Engine, width: int, height: int) -> None:
    """Have three frames of this size in hand at once. Page faults would treble a frame's time."""
    rng, begun = np.random.default_rng(0), []
    for _ in range(3):
        planes = pictures.to_planes(rng.integers(120, 136, (height, width, 3), np.uint8))
        begun.append(
            engine.push(Frame(planes, pictures.FORMAT), Controls(speed_level=MAX_SPEED_LEVEL))
        )
    for results in (*begun, engine.flush()):
        list(results)
