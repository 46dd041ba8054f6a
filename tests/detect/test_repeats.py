import subprocess
import sys

import numpy as np

from tests.scenes import noisy, pan
from vdenoise.detect.repeats import is_repeat

CLEAN = pan(count=1)[0]
PLANE = noisy(CLEAN, 10)


def test_a_slight_change_is_a_repeat_only_against_noise():
    recoded = noisy(PLANE, 0.5, seed=1)
    assert is_repeat(recoded, PLANE, 100)
    assert not is_repeat(recoded, PLANE, 0)
    assert not is_repeat(noisy(CLEAN, 10, seed=1), PLANE, 100)


def test_without_a_variance_any_samples_and_sizes_can_be_compared():
    infinite = np.full((4, 4), np.inf, np.float32)
    assert is_repeat(infinite, infinite.copy(), 0)
    assert not is_repeat(PLANE, PLANE[:-1], 0)


def test_it_loads_neither_numba_nor_the_engine():
    code = "import sys, vdenoise.detect.repeats; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert not {"numba", "vdenoise.engine"} & {*loaded}
