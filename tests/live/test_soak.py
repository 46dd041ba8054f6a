import numpy as np

from tools.measure import soak


def test_the_soak_tells_growth_from_settling_and_spikes():
    flat = np.r_[np.linspace(0, 300, 20), np.full(80, 300)]
    flat[::9] += 100
    assert soak.grown(dict.fromkeys(soak.ALLOWED, flat)) == []
    assert soak.grown(dict.fromkeys(soak.ALLOWED, flat + np.arange(100))) == list(soak.ALLOWED)
