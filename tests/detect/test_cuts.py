import numpy as np
import pytest

from tests.scenes import noisy, pan, run


def cuts(clip, sigma):
    return [i for i, frame in enumerate(run(noisy(clip, sigma))) if frame.findings.is_cut]


@pytest.mark.parametrize("sigma", [2, 10, 25])
def test_cuts_are_found_at_their_frames(sigma):
    clip = np.concatenate([pan(name, 3) for name in ("astronaut", "coffee", "camera", "chelsea")])
    assert cuts(clip, sigma) == [3, 6, 9]


@pytest.mark.parametrize("sigma", [2, 25])
def test_fast_motion_and_fades_are_not_cuts(sigma):
    assert cuts(pan(step=(7.3, 15.6)), sigma) == []
    assert cuts(pan() * np.linspace(1, 0.5, 10)[:, None, None], sigma) == []
