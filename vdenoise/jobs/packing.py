"""A checkpoint's content as JSON and raw samples. Unlike a pickle, those cannot run code."""

from collections import deque
from typing import IO, Any

import numpy as np

from vdenoise.engine.memory import Lessons, Memory, Past
from vdenoise.engine.sure import Mixer
from vdenoise.frame import Findings, PlaneNoise
from vdenoise.noise.brightness import Scale
from vdenoise.noise.frozen import FrozenNoise
from vdenoise.noise.model import NoiseModel
from vdenoise.noise.tracker import RollingFit, Tracker
from vdenoise.report.evidence import Tracer, Witness

_OF_ENGINE = (Memory, Past, Lessons, Mixer, Findings, PlaneNoise)
_OF_NOISE = (Tracker, RollingFit, FrozenNoise, NoiseModel, Scale)
_OF_REPORT = (Witness, Tracer)
_CLASSES: dict[str, type] = {each.__name__: each for each in _OF_ENGINE + _OF_NOISE + _OF_REPORT}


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
    return [_CLASSES[type(value).__name__].__name__, pack(vars(value), samples)]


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
        case [name, attributes]:
            value: object = object.__new__(_CLASSES[name])
            vars(value).update(unpack(attributes, samples))
            return value
    return packed
