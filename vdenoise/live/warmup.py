"""Do what makes a first frame slow, before a camera's frames are waiting for it."""

import numpy as np

from vdenoise import bars
from vdenoise.engine.presets import MOST_HASTE
from vdenoise.engine.relay import Relay
from vdenoise.frame import Frame
from vdenoise.live import pictures

_HEIGHT, _WIDTH, _BAR = 192, 256, 16
_STRENGTHS = (1, 1, 1, 0)


def load_kernels(engine: Relay) -> None:
    """Denoise a few made-up frames: moving, noisy, between bars and not, and untouched."""
    rng = np.random.default_rng(0)
    scene = np.kron(rng.uniform(40, 200, (_HEIGHT // 16, _WIDTH // 16, 3)), np.ones((16, 16, 1)))
    for bar in (_BAR, 0):
        for step, strength in enumerate(_STRENGTHS):
            bgr = np.roll(scene, 3 * step, 1) + rng.normal(0, 6, scene.shape)
            planes = pictures.to_planes(bgr.clip(0, 255).astype(np.uint8))
            frame = Frame(planes, pictures.FORMAT, strengths=(strength, strength))
            engine.begin(bars.cut_off(frame, (0, 0, bar, 0)), starts_anew=not step)()


def take_memory(engine: Relay, width: int, height: int) -> None:
    """Have three frames of this size in hand at once. Page faults would treble a frame's time."""
    rng, steps = np.random.default_rng(0), []
    for step in range(3):
        planes = pictures.to_planes(rng.integers(120, 136, (height, width, 3), np.uint8))
        steps.append(engine.begin(Frame(planes, pictures.FORMAT, haste=MOST_HASTE), not step))
    for finish in steps:
        finish()
