from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest

from vdenoise.noise import tracker
from vdenoise.noise.brightness import Scale
from vdenoise.noise.model import NoiseModel

SCALE = Scale(0, 255)


@pytest.fixture
def follow(monkeypatch):
    """The tracker's variances, for frames whose estimates have these variances and doubts."""
    monkeypatch.setattr(tracker, "estimate", lambda sample, *_: sample.model)

    def run(variances, doubts, singles=0):
        rolling, found = tracker.Tracker("luma", 0.01), []
        for index, (variance, doubt) in enumerate(np.broadcast(variances, doubts)):
            traits = np.float32([0, 0, 0, doubt, doubt])
            model = replace(NoiseModel.white(variance, SCALE), traits=traits)
            brightness = np.float32([100])
            sample = SimpleNamespace(model=model, brightness=brightness, is_single=index < singles)
            found.append(rolling.update(sample, SCALE).variances.mean())
        return found

    return run


def test_frames_count_by_their_precision(follow):
    weights = tracker.DECAY / 0.1**2, 1 / 0.4**2
    expected = np.exp(np.average(np.log([10, 20]), weights=weights))
    assert follow([10, 20], [0.1, 0.4]) == pytest.approx([10, expected], rel=1e-4)


def test_the_swing_between_a_codecs_kinds_of_frame_is_evened_out(follow):
    low, high = follow([10, 20] * 20, 0.3)[-2:]
    assert high / low == pytest.approx(2 ** ((1 - tracker.DECAY) / (1 + tracker.DECAY)), rel=1e-3)
    assert low * high == pytest.approx(200, rel=1e-3)


@pytest.mark.parametrize("after", [5, 20])
def test_a_change_beyond_doubt_is_followed_at_once(follow, after):
    assert follow([10] * 9 + [after], 0.05)[-1] == pytest.approx(after)


def test_a_frame_alone_counts_only_for_itself(follow):
    assert follow([10, 12], 0.3, singles=1) == pytest.approx([10, 12])
