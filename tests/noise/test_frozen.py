import numpy as np
import pytest

from vdenoise.noise.brightness import KNOTS, Scale
from vdenoise.noise.frozen import GAIN, FrozenNoise
from vdenoise.noise.model import NoiseModel
from vdenoise.noise.still import HIGH


def follow(variances):
    """The estimates, for frames whose differences are as sparse and dull as a codec leaves them."""
    frozen, spectrum, found = FrozenNoise(), np.where(HIGH, 0.1, 2).astype(np.float32), []
    for variance in variances:
        model = NoiseModel(spectrum, np.full(KNOTS, variance, np.float32), Scale(0, 255))
        energies = model.variances[:, None, None] * spectrum
        totals = 100 * np.array([energies, np.ones_like(energies), 0.6 * np.sqrt(energies)])
        found.append(frozen.choose(model, model, totals).variances.mean() / GAIN**2)
    return np.array(found)


def test_the_swing_between_kinds_of_frame_is_evened_out():
    assert follow([10, 30] * 20)[-8:] == pytest.approx(20, rel=0.1)


@pytest.mark.parametrize(("before", "after"), [(10, 90), (90, 10)])
def test_a_lasting_change_is_followed_in_five_frames(before, after):
    assert follow([before] * 10 + [after] * 5)[-1] == pytest.approx(after, rel=0.01)
