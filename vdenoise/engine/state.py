"""All that the engine keeps from one frame to the next, as data that belongs to no stream."""

from dataclasses import dataclass

from vdenoise.engine.metering import MeterState, Reading
from vdenoise.engine.sure import Mixer
from vdenoise.frame import Findings, Plane
from vdenoise.kernels.jit import Floats


@dataclass(frozen=True)
class ForwardState:
    """The forward pass's state. Each list has one item for each channel.

    Attributes:
        planes: The last input frame that was not a repeat.
        averages: The running average as it is `stored`, and the map of the variance left in it.
        readings: What was measured on that frame.
        meter: The rolling noise estimates.
        frames_in_scene: How many frames the scene has had, without repeats.
    """

    planes: tuple[Plane, ...]
    averages: list[tuple[Plane, Floats]]
    readings: list[Reading]
    meter: MeterState
    frames_in_scene: int


@dataclass(frozen=True)
class MixerState:
    """The finisher's state: SURE-LET's systems, and the result that a repeat would output again."""

    mixers: list[Mixer]
    result: tuple[tuple[Plane, ...], Findings]


@dataclass(frozen=True)
class EngineState:
    """What `Engine.state` returns, and what a checkpoint stores of the engine."""

    forward: ForwardState
    finishing: MixerState
