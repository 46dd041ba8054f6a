"""Check the types of the public functions' arguments. One name means one thing in all of them.

Ranges and choices are checked where they are known, as in `Settings`.
"""

import functools
import inspect
import operator
import os
import reprlib
from collections.abc import Callable, Mapping
from fractions import Fraction
from typing import Any, NamedTuple, ParamSpec, TypeVar

import numpy as np

from vdenoise.errors import UsageError

_Parameters = ParamSpec("_Parameters")
_Result = TypeVar("_Result")


def checked(function: Callable[_Parameters, _Result]) -> Callable[_Parameters, _Result]:
    """Make a function raise a UsageError that names any argument of the wrong type.

    It receives numbers as Python's own, and arrays as NumPy's. None passes where it is the default.
    """
    signature = inspect.signature(function)
    parameters = signature.parameters
    positional = [each.name for each in parameters.values() if each.kind < each.VAR_POSITIONAL]
    takes_options = any(each.kind is each.VAR_KEYWORD for each in parameters.values())

    def check(name: str, value: Any) -> Any:
        if name not in parameters and not (takes_options and name in _METHOD_OPTIONS):
            raise UsageError(f"there is no argument named {name}")
        is_optional = name not in parameters or parameters[name].default is None
        if name not in KINDS or (value is None and is_optional):
            return value
        kind = KINDS[name]
        if function.__name__ == "denoise_live":
            kind = _LIVE_KINDS.get(name, kind)
        try:
            return kind.convert(value)
        except (TypeError, ValueError, OverflowError):
            raise UsageError(f"{name} must be {kind.wanted}, not {_describe(value)}") from None

    @functools.wraps(function)
    def call(*args: Any, **kwargs: Any) -> Any:
        leading = [*map(check, positional, args), *args[len(positional) :]]
        return function(*leading, **{name: check(name, value) for name, value in kwargs.items()})

    return call


class _Kind(NamedTuple):
    wanted: str
    convert: Callable[[Any], Any]


def _describe(value: Any) -> str:
    """Briefly, and without the content of what may be an address with a password."""
    is_plain = isinstance(value, str) and not {*value} & {*"/@="}
    if is_plain or value is None or isinstance(value, float | bool):
        return reprlib.repr(value)
    if isinstance(value, np.ndarray):
        return f"{value.dtype} of shape {value.shape}"
    return f"this {type(value).__name__}"


def _require(is_right: object, value: Any) -> Any:
    if not is_right:
        raise TypeError
    return value


def _scalar(value: Any) -> Any:
    return value.item() if isinstance(value, np.generic | np.ndarray) and not value.ndim else value


def _number(value: Any) -> float:
    value = _scalar(value)
    _require(hasattr(value, "__float__") and not isinstance(value, bool | np.ndarray), value)
    number = float(value)
    return value if type(value) is int else number


def _whole(value: Any) -> int:
    return operator.index(_require(not isinstance(_scalar(value), bool), value))


def _flag(value: Any) -> bool:
    return bool(_require(value is None or isinstance(_scalar(value), int), value))


def _text(value: Any) -> Any:
    return _require(isinstance(value, str), value)


def _path(value: Any) -> Any:
    text = _text(os.fspath(value))
    return _require(text and b"\0" not in os.fsencode(text), value)


def _text_or_number(value: Any) -> Any:
    return value if isinstance(value, str | Fraction) else _number(value)


def _options(value: Any) -> Any:
    return value if isinstance(value, str | Mapping) else [_text(each) for each in value]


def _paths(value: Any) -> list[Any] | None:
    if isinstance(value, str | os.PathLike):
        return [_path(value)]
    return None if value is None else [_path(each) for each in value]


def _camera(value: Any) -> Any:
    return _path(value) if isinstance(value, str | os.PathLike) else _whole(value)


def _device(value: Any) -> Any:
    return os.fspath(value) if isinstance(value, str | os.PathLike) else _flag(value)


def _size(value: Any) -> tuple[int, int]:
    width, height = _require(not isinstance(value, set | dict | bytes), value)
    return _whole(width), _whole(height)


def _text_or_wholes(value: Any) -> Any:
    return value if isinstance(value, str) else [_whole(each) for each in value]


def _axis(value: Any) -> Any:
    return value if value is None or (isinstance(value, str) and value == "auto") else _whole(value)


def _samples(value: Any) -> Any:
    array = np.asarray(value)
    return _require(array.dtype.kind in "uif", array)


def _is_stored(value: Any) -> bool:
    """Whether it is an array that can be read a part at a time, as Zarr's and HDF5's can."""
    dtype = getattr(value, "dtype", None)
    is_array = hasattr(value, "shape") and hasattr(value, "__getitem__")
    return is_array and isinstance(dtype, np.dtype) and dtype.kind in "uif"


def _stack(value: Any) -> Any:
    return value if _is_stored(value) and not isinstance(value, np.ndarray) else _samples(value)


def _out(value: Any) -> Any:
    return _require(_is_stored(value) and hasattr(value, "__setitem__"), value)


def _images(value: Any) -> Any:
    """Of a list, the first is checked at once. All are checked as they come."""
    if isinstance(value, list | tuple) and value:
        _require(_samples(value[0]).ndim > 1, value)
    return iter(_require(not isinstance(value, str | bytes), value))


def _matrix(value: Any) -> Any:
    return _require(len([_number(each) for each in np.ravel(value)]) == 9, value)


def _event(value: Any) -> Any:
    is_event = all(hasattr(value, name) for name in ("is_set", "set", "wait"))
    is_usable = is_event and not (
        isinstance(value, type) or inspect.iscoroutinefunction(value.wait)
    )
    return _require(is_usable, value)


_NUMBER, _WHOLE = _Kind("a number", _number), _Kind("a whole number", _whole)
_TEXT = _Kind("a string", _text)
_LIVE_KINDS = {
    "source": _Kind("a camera's index, an address or a path", _camera),
    "destination": _Kind("a path, an address or a list of them", _paths),
}

_METHOD_OPTIONS = {
    **dict.fromkeys(("method", "wavelet", "border", "estimator"), _TEXT),
    **dict.fromkeys(("levels", "spins", "frames"), _WHOLE),
    **dict.fromkeys(("gain", "dark_offset", "read_noise", "distortion"), _NUMBER),
    "covariance": _Kind("3 x 3 numbers", _matrix),
}
KINDS = {
    **_METHOD_OPTIONS,
    **dict.fromkeys(("strength", "chroma_strength", "grain", "sigma", "crf"), _NUMBER),
    **dict.fromkeys(("rate", "duration", "rotate"), _NUMBER),
    **dict.fromkeys(("threads", "jobs", "depth", "offset", "preview"), _WHOLE),
    **dict.fromkeys(("preset", "codec", "reader", "scheduler", "host", "channel_order"), _TEXT),
    **dict.fromkeys(("overwrite", "loop"), _Kind("True or False", _flag)),
    **dict.fromkeys(
        ("source", "destination", "reference", "clean", "test", "noise_profile"),
        _Kind("a path", _path),
    ),
    "image": _Kind("a rectangular array of integers or floats", _samples),
    "array": _Kind("a rectangular array of integers or floats", _stack),
    "images": _Kind("an iterable of images", _images),
    "out": _Kind("an array of integers or floats", _out),
    "axes": _TEXT,
    **dict.fromkeys(
        ("on_progress", "on_warning", "on_note", "on_open", "on_frame", "on_status", "on_notice"),
        _Kind("a function", lambda value: _require(callable(value), value)),
    ),
    **dict.fromkeys(("start", "end", "bitrate"), _Kind("a number or a string", _text_or_number)),
    **dict.fromkeys(("pix_fmt", "field_order"), _TEXT),
    "encoder_option": _Kind("a mapping, or strings of the form KEY=VALUE", _options),
    **dict.fromkeys(("save", "grain_table"), _Kind("a path", _path)),
    "region": _Kind("four whole numbers, X, Y, width and height", _text_or_wholes),
    "port": _WHOLE,
    "keep": _TEXT,
    "audio": _Kind("True or False", _flag),
    "no_browser": _Kind("True or False", _flag),
    "reports": _Kind("a path or a list of paths", _paths),
    "size": _Kind("a width and a height in whole numbers", _size),
    "channel_axis": _Kind('a whole number, None or "auto"', _axis),
    "virtual_camera": _Kind("True, False or a device's name", _device),
    "stop": _Kind("a threading.Event", _event),
}
