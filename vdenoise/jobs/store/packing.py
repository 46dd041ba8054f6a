"""A checkpoint's content as JSON and raw samples. Unlike a pickle, those cannot run code.

An object is stored as its kind and its attributes. Their names are free to change, since only the
very code that wrote a checkpoint takes it up: other code might mean other things by them.
"""

from collections import deque
from typing import IO, Any

import numpy as np

from vdenoise.engine.metering import MeterState, Reading
from vdenoise.engine.state import EngineState, ForwardState, MixerState
from vdenoise.engine.sure import Mixer
from vdenoise.filters.state import STATE_CLASSES
from vdenoise.frame import Findings, PlaneNoise
from vdenoise.noise.brightness import Scale
from vdenoise.noise.inset import Box
from vdenoise.noise.model import NoiseModel
from vdenoise.noise.tracker import Tracker
from vdenoise.report.estimate.evidence import EvidenceCollector, Tracer

_CLASSES: dict[str, type] = {
    "engine": EngineState,
    "forward": ForwardState,
    "finishing": MixerState,
}
_CLASSES |= {"mixer": Mixer, "findings": Findings, "plane noise": PlaneNoise}
_CLASSES |= {"noise tracker": Tracker, "meter": MeterState, "reading": Reading, "box": Box}
_CLASSES |= {
    "noise model": NoiseModel,
    "scale": Scale,
    "report": EvidenceCollector,
    "traces": Tracer,
}
_CLASSES |= STATE_CLASSES
_KINDS = {each: kind for kind, each in _CLASSES.items()}


def pack(value: Any, samples: IO[bytes]) -> Any:
    """What JSON can hold: a plain value, or a kind and its content. Arrays go to `samples`."""
    match value:
        case None | int() | float() | str():
            return value
        case np.ndarray():
            return ["array", value.dtype.str, value.shape, samples.write(value.tobytes())]
        case list() | tuple():
            return [type(value).__name__, [pack(each, samples) for each in value]]
        case deque():
            return ["deque", pack((list(value), value.maxlen), samples)]
        case dict():
            return ["dict", {name: pack(each, samples) for name, each in value.items()}]
    return [_KINDS[type(value)], pack(vars(value), samples)]


def unpack(packed: Any, samples: IO[bytes]) -> Any:
    """What `pack` was given."""
    match packed:
        case ["array", dtype, shape, size]:
            return np.frombuffer(samples.read(size), dtype).reshape(shape).copy()
        case ["list", items]:
            return [unpack(each, samples) for each in items]
        case ["tuple", items]:
            return tuple(unpack(each, samples) for each in items)
        case ["deque", arguments]:
            return deque(*unpack(arguments, samples))
        case ["dict", items]:
            return {name: unpack(each, samples) for name, each in items.items()}
        case [kind, attributes]:
            value: object = object.__new__(_CLASSES[kind])
            vars(value).update(unpack(attributes, samples))
            return value
    return packed
