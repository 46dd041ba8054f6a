"""Facts about the public interface as JSON, and the rule by which they may grow."""

from collections.abc import Mapping
from fractions import Fraction
from numbers import Real
from pathlib import Path

import numpy as np

RECORD = Path(__file__).with_name("facts.json")
REPORTS = Path(__file__).with_name("reports")


def breaches(recorded, found, place=""):
    """A line for each fact that no longer holds.

    A dictionary may gain keys, a list may gain items at its end, and None may become anything.
    """
    if isinstance(recorded, dict) and isinstance(found, dict):
        for key, value in recorded.items():
            if key in found:
                yield from breaches(value, found[key], f"{place}/{key}")
            else:
                yield f"{place}/{key} is gone"
    elif isinstance(recorded, list) and isinstance(found, list) and len(found) >= len(recorded):
        for index, value in enumerate(recorded):
            yield from breaches(value, found[index], f"{place}/{index}")
    elif recorded is not None and recorded != found:
        yield f"{place} was {recorded!r}, and is {found!r}"


def shape(value, depth=6):
    """Its keys or attributes, with types in place of values. A list's last item stands for all."""
    match value:
        case _ if value is None or not depth:
            return None
        case bool() | str() | Fraction():
            return type(value).__name__
        case Real():
            return "number"
        case np.ndarray():
            return f"{value.ndim}-D array of {value.dtype}"
        case Mapping():
            return {key: shape(each, depth - 1) for key, each in value.items()}
        case list():
            return [shape(each, depth - 1) for each in value[-1:]]
        case tuple():
            return [shape(each, depth - 1) for each in value]
    members = {name: getattr(value, name) for name in dir(value) if not name.startswith("_")}
    return {
        f".{name}": "method" if callable(each) else shape(each, depth - 1)
        for name, each in members.items()
    }
