"""All that the engine keeps from one frame to the next, as data that belongs to no stream."""

from dataclasses import dataclass

from vdenoise.engine.sure import Mixer
from vdenoise.frame import Findings, Plane
from vdenoise.kernels.jit import Floats
from vdenoise.noise.model import NoiseModel
from vdenoise.noise.tracker import Tracker


@dataclass(frozen=True)
class ForwardState:
    """The forward pass's part. The lists go by channel.

    Attributes:
        planes: The last frame that was no repeat, as it came.
        averages: The running average, and the map of the variance left in it.
        noises: What that frame came with.
        extremes: The least and the greatest brightness of each recent frame.
        age: Frames since the scene began.
    """

    planes: tuple[Plane, ...]
    averages: list[tuple[Floats, Floats]]
    noises: list[NoiseModel]
    trackers: list[Tracker]
    extremes: tuple[float, ...]
    age: int


@dataclass(frozen=True)
class MixerState:
    """The last step's part: SURE-LET's systems, and the result that a repeat would show again."""

    mixers: list[Mixer]
    result: tuple[tuple[Plane, ...], Findings]


@dataclass(frozen=True)
class EngineState:
    past: ForwardState
    lessons: MixerState
