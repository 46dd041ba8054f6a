"""The engine's memory as JSON and arrays. Unlike a pickle, such a file cannot run code."""

from collections import deque
from typing import Any

import numpy as np
from numpy.typing import NDArray

from vdenoise.engine.memory import Lessons, Memory, Past
from vdenoise.engine.sure import Mixer
from vdenoise.frame import Findings, PlaneNoise
from vdenoise.noise.brightness import Scale
from vdenoise.noise.frozen import FrozenNoise
from vdenoise.noise.model import NoiseModel
from vdenoise.noise.tracker import RollingFit, Tracker

_OF_ENGINE = (Memory, Past, Lessons, Mixer, Findings, PlaneNoise)
_OF_NOISE = (Tracker, RollingFit, FrozenNoise, NoiseModel, Scale)
_CLASSES: dict[str, type] = {each.__name__: each for each in _OF_ENGINE + _OF_NOISE}


def pack(value: Any, arrays: list[NDArray[Any]]) -> Any:
    """What JSON can hold: a plain value, or a kind and its content. It adds to `arrays`."""
    match value:
        case None | int() | float() | str():
            return value
        case np.ndarray():
            arrays.append(value)
            return ["array", len(arrays) - 1]
        case list() | tuple():
            return [type(value).__name__, [pack(each, arrays) for each in value]]
        case deque():
            return ["deque", pack((list(value), value.maxlen), arrays)]
        case dict():
            return ["dict", {name: pack(each, arrays) for name, each in value.items()}]
    return [_CLASSES[type(value).__name__].__name__, pack(vars(value), arrays)]


def unpack(packed: Any, arrays: list[NDArray[Any]]) -> Any:
    """What `pack` was given."""
    match packed:
        case ["array", index]:
            return arrays[index]
        case ["list", items]:
            return [unpack(each, arrays) for each in items]
        case ["tuple", items]:
            return tuple(unpack(each, arrays) for each in items)
        case ["deque", arguments]:
            return deque(*unpack(arguments, arrays))
        case ["dict", items]:
            return {name: unpack(each, arrays) for name, each in items.items()}
        case [name, attributes]:
            value: object = object.__new__(_CLASSES[name])
            vars(value).update(unpack(attributes, arrays))
            return value
    return packed
