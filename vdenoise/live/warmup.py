"""Load or compile every kernel before a camera's frames are waiting for it."""

from contextlib import closing
from dataclasses import replace

import numpy as np

from vdenoise.choice import open_filter
from vdenoise.frame import Frame
from vdenoise.live import pictures
from vdenoise.method_settings import MethodSettings
from vdenoise.settings import Settings

_HEIGHT, _WIDTH, _BAR = 192, 256, 16
_STRENGTHS = (1, 1, 1, 0)


def warm_up(settings: Settings) -> None:
    """Denoise a few made-up frames: moving, noisy, between bars and not, and untouched."""
    rng = np.random.default_rng(0)
    scene = np.kron(rng.uniform(40, 200, (_HEIGHT // 16, _WIDTH // 16, 3)), np.ones((16, 16, 1)))
    with closing(open_filter(replace(settings, preset="live"), MethodSettings())) as engine:
        for bar in (_BAR, 0):
            for step, strength in enumerate(_STRENGTHS):
                bgr = np.roll(scene, 3 * step, 1) + rng.normal(0, 6, scene.shape)
                bgr[:, :bar] = 0
                planes = pictures.to_planes(bgr.clip(0, 255).astype(np.uint8))
                list(engine.push(Frame(planes, pictures.FORMAT, strengths=(strength, strength))))
