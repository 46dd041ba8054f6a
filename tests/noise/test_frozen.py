import numpy as np
import pytest

from vdenoise.noise.brightness import KNOTS, Scale
from vdenoise.noise.frozen import CODED, GAIN, MOST_GAIN, FrozenNoise
from vdenoise.noise.model import NoiseModel
from vdenoise.noise.spectrum import WHITE
from vdenoise.noise.still import HIGH

DULL = np.where(HIGH, 0.1, 2).astype(np.float32)


def evidence(variance, spectrum, low_shape, high_shape):
    """A model, and the totals of differences that have these shapes."""
    model = NoiseModel(spectrum, np.full(KNOTS, variance, np.float32), Scale(0, 255))
    energies, shapes = model.variances[:, None, None] * spectrum, np.full((8, 8), high_shape)
    shapes[:CODED, :CODED] = low_shape
    totals = 1000 * np.array([energies, np.ones_like(energies), np.sqrt(shapes * energies)], "f4")
    return model, totals


def follow(variances):
    """The estimates, for frames whose differences are as sparse and dull as a codec leaves them."""
    frozen, found = FrozenNoise(), []
    for variance in variances:
        model, totals = evidence(variance, DULL, 0.36, 0.36)
        found.append(frozen.choose(model, model, totals).variances.mean() / MOST_GAIN**2)
    return np.array(found)


@pytest.mark.parametrize(
    ("spectrum", "shapes", "expected"),
    [
        (WHITE, (0.637, 0.637), 4),
        (DULL, (0.637, 0.637), 4),
        (WHITE, (0.55, 0.637), 4),
        (DULL, (0.605, 0.637), 25 * GAIN**2),
        (WHITE, (0.62, 0.605), 25 * GAIN**2),
        (WHITE, (0.54, 0.5), 25 * MOST_GAIN**2),
    ],
    ids=["fresh", "fresh and blurred", "missed motion", "emptied", "some frozen", "most frozen"],
)
def test_the_shapes_choose_the_fit_and_its_gain(spectrum, shapes, expected):
    (strict, _), (lenient, totals) = (evidence(each, spectrum, *shapes) for each in (4, 25))
    assert FrozenNoise().choose(strict, lenient, totals).variances == pytest.approx(expected)


def test_the_first_frame_has_no_more_say_than_the_next():
    assert follow([10, 20, 30, 40]) == pytest.approx([10, 15, 20, 25])


def test_the_swing_between_kinds_of_frame_is_evened_out():
    assert follow([10, 30] * 20)[-8:] == pytest.approx(20, rel=0.1)


@pytest.mark.parametrize(("before", "after"), [(10, 90), (90, 10)])
def test_a_lasting_change_is_followed_in_five_frames(before, after):
    assert follow([before] * 10 + [after] * 5)[-1] == pytest.approx(after, rel=0.01)
