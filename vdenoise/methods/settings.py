"""The published methods by name, and the options that each takes. This imports nothing slow."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, fields, replace
from numbers import Integral, Real
from typing import Any, Literal, TypedDict, get_args

from vdenoise.errors import UsageError

Border = Literal["mirror", "periodic"]
Estimator = Literal["eigenfilter", "mad"]

DEFAULT_METHOD = "default"
LIMITS = {"levels": 10, "spins": 256, "frames": 31}


@dataclass(frozen=True)
class Method:
    """An entry of the catalogue.

    Attributes:
        function: Its place in `vdenoise.methods`, as `module.function`.
        options: The options that it takes, with their defaults.
        joint: Whether planes of one size are denoised together.
    """

    function: str
    options: dict[str, Any]
    joint: bool = False


_WHITE = {"border": "mirror", "estimator": "eigenfilter"}
_WAVELET = {**_WHITE, "wavelet": "sym8", "levels": 4}
_ORTHONORMAL = {**_WAVELET, "spins": 1}
_UNDECIMATED = {**_WHITE, "wavelet": "haar", "levels": 5}
_POISSON = {"border": "mirror", "levels": 4, "gain": None, "dark_offset": None, "read_noise": None}

METHODS = {
    "visushrink": Method("visushrink.soft", _ORTHONORMAL),
    "visushrink-hard": Method("visushrink.hard", _ORTHONORMAL),
    "sureshrink": Method("sureshrink.denoise", _ORTHONORMAL),
    "bayesshrink": Method("bayesshrink.denoise", _ORTHONORMAL),
    "mmse": Method("mmse.denoise", _ORTHONORMAL),
    "lloyd-max": Method("lloyd_max.denoise", {**_WAVELET, "distortion": 0.1}),
    "pointwise": Method("pointwise.denoise", _ORTHONORMAL),
    "interscale": Method("interscale.denoise", _ORTHONORMAL),
    "intercolor": Method(
        "intercolor.denoise", {**_ORTHONORMAL, "levels": 5, "covariance": None}, joint=True
    ),
    "multivariate": Method("multivariate.denoise", _ORTHONORMAL),
    "multiframe": Method("multiframe.denoise", {**_WAVELET, "spins": 4, "frames": 5}),
    "undecimated": Method("undecimated.denoise", {**_UNDECIMATED, "covariance": None}, joint=True),
    "multivariate-undecimated": Method("multivariate_undecimated.denoise", _UNDECIMATED),
    "dictionary": Method("dictionary.denoise", _UNDECIMATED),
    "filterbank": Method("filterbank.in_samples", _WHITE),
    "filterbank-c": Method("filterbank.in_coefficients", _WHITE),
    "pure-let": Method("pure_let.denoise", {**_POISSON, "spins": 4, "frames": 3}),
    "pure-let-undecimated": Method("pure_let_undecimated.denoise", {**_POISSON, "levels": 5}),
}


class MethodOptions(TypedDict, total=False):
    """The keyword arguments that choose a published method; `MethodSettings` explains them."""

    method: str | None
    wavelet: str | None
    levels: int | None
    spins: int | None
    border: Border | None
    frames: int | None
    estimator: Estimator | None
    covariance: Sequence[Sequence[float]] | None
    gain: float | None
    dark_offset: float | None
    read_noise: float | None
    distortion: float | None


@dataclass(frozen=True)
class MethodSettings:
    """A published method and its options. An option that the method has no use for is refused.

    Attributes:
        method: A key of `METHODS`; None or `default` for vdenoise's own engine.
        wavelet: An orthogonal wavelet's name in PyWavelets.
        levels: Of the wavelet transform. A small picture gets fewer.
        spins: How many shifted copies to denoise and average.
        border: What lies beyond the picture: its `mirror` image, or a `periodic` copy.
        frames: An odd number of frames that each one is denoised from, itself included.
        estimator: What measures the noise if it is not given: `eigenfilter` or `mad`.
        covariance: Of the noise between R, G, B or Y, U, V, in squared sample values.
        gain, dark_offset, read_noise: In sample values; a sample of mean m has the noise variance
            `gain * (m - dark_offset) + read_noise**2`. Those not given are fitted.
        distortion: The squared error allowed in quantizing a coefficient, over its local variance.
    """

    method: str | None = None
    wavelet: str | None = None
    levels: int | None = None
    spins: int | None = None
    border: Border | None = None
    frames: int | None = None
    estimator: Estimator | None = None
    covariance: Sequence[Sequence[float]] | None = field(default=None, hash=False)
    gain: float | None = None
    dark_offset: float | None = None
    read_noise: float | None = None
    distortion: float | None = None

    def __post_init__(self) -> None:
        if self.method not in (None, DEFAULT_METHOD, *METHODS):
            names = ", ".join([DEFAULT_METHOD, *METHODS])
            raise UsageError(f"method must be one of {names}; not {self.method!r}")
        for name, value in self.given.items():
            if name not in (self.entry.options if self.entry else ()):
                method = self.method if self.entry else "the default method"
                raise UsageError(f"{name.replace('_', ' ')} does not apply to {method}")
            _check_value(name, value)

    @property
    def entry(self) -> Method | None:
        """The published method, or None for the default engine."""
        return METHODS.get(self.method or DEFAULT_METHOD)

    @property
    def given(self) -> dict[str, Any]:
        """The options that were set."""
        values = {each.name: getattr(self, each.name) for each in fields(self)[1:]}
        return {name: value for name, value in values.items() if value is not None}

    def with_defaults(self) -> "MethodSettings":
        """These settings, with the method's defaults for whatever was not set."""
        return replace(self, **{**self.entry.options, **self.given}) if self.entry else self

    def check_noise(self, sigma: float | None) -> None:
        """Refuse two accounts of the noise at once."""
        named = {*self.given, *(["sigma"] if sigma is not None else [])}
        for first in ("sigma", "covariance"):
            if first in named:
                named.remove(first)
                for other in named & {
                    "covariance",
                    "estimator",
                    "gain",
                    "dark_offset",
                    "read_noise",
                }:
                    raise UsageError(f"give {first} or {other.replace('_', ' ')}, not both")


def _check_value(name: str, value: Any) -> None:
    is_number = isinstance(value, Real) and math.isfinite(value)
    choices = {"border": get_args(Border), "estimator": get_args(Estimator)}.get(name)
    if name in LIMITS and not (isinstance(value, Integral) and 1 <= int(value) <= LIMITS[name]):
        wanted = f"a whole number from 1 to {LIMITS[name]}"
    elif name == "frames" and value % 2 == 0:
        wanted = "odd"
    elif choices and value not in choices:
        wanted = " or ".join(choices)
    elif name in ("gain", "read_noise", "distortion") and not (is_number and value >= 0):
        wanted = "0 or more"
    elif name == "dark_offset" and not is_number:
        wanted = "a finite number"
    else:
        return
    raise UsageError(f"{name.replace('_', ' ')} must be {wanted}, not {value!r}")
