"""A noise profile: a camera's noise as it was measured once, and the JSON that holds it."""

import json
import math
from dataclasses import dataclass, field
from typing import Any, get_args

import numpy as np
from numpy.typing import NDArray

from vdenoise.frame import Family, PixelFormat
from vdenoise.noise.model import TRAITS
from vdenoise.noise.spectrum import SCALES

Values = NDArray[np.float64]

KIND, VERSION = "vdenoise noise profile", 1
CHANNEL_NAMES = {"gray": ("y",), "yuv": ("y", "u", "v"), "rgb": ("r+g+b", "r-b", "r-2g+b")}
_SPECTRA = (SCALES, 8, 8)
_DIGITS = 5


@dataclass(frozen=True)
class ChannelProfile:
    """The noise of one of the channels that the engine denoises, in sample values.

    Attributes:
        levels: Rising values of luma, over the range that the sample showed.
        sigmas: The deviation at each of them.
        spectra, traits: As in `NoiseModel`.
        swing: The least and the most noise that a frame had, as multiples of `sigmas`.
    """

    levels: Values
    sigmas: Values
    spectra: Values
    traits: Values
    swing: Values = field(default_factory=lambda: np.ones(2))

    def sigma_at(self, levels: Values) -> Values:
        """Beyond the sample's range, it is that of the nearer end."""
        return np.asarray(np.interp(levels, self.levels, self.sigmas))


@dataclass(frozen=True)
class NoiseProfile:
    """The noise in footage of one format. `conversion.py` puts it in terms of another.

    Attributes:
        channels: Luma first. Colour footage may be given a profile that has luma alone.
    """

    format: PixelFormat
    is_full_range: bool
    channels: tuple[ChannelProfile, ...]

    def to_json(self) -> str:
        """The text of a profile's file, with one line for each key."""
        fields = {
            "kind": KIND,
            "version": VERSION,
            "family": self.format.family,
            "depth": self.format.depth,
            "subsampling": self.format.subsampling,
            "zero": self.format.zero,
            "full_range": self.is_full_range,
            "channels": {
                name: {
                    "levels": each.levels.tolist(),
                    "sigmas": _rounded(each.sigmas),
                    "swing": _rounded(each.swing),
                    "traits": dict(zip(TRAITS, _rounded(each.traits), strict=True)),
                    "spectra": _rounded(each.spectra),
                }
                for name, each in zip(
                    CHANNEL_NAMES[self.format.family], self.channels, strict=False
                )
            },
        }
        lines = (f"  {json.dumps(key)}: {json.dumps(value)}" for key, value in fields.items())
        return "{\n" + ",\n".join(lines) + "\n}\n"

    @classmethod
    def from_json(cls, text: str | bytes) -> "NoiseProfile":
        """Raises a ValueError whose message completes "the file ..."."""
        try:
            fields = json.loads(text)
        except (ValueError, RecursionError):
            fields = None
        if not isinstance(fields, dict) or fields.get("kind") != KIND:
            raise ValueError("is not a noise profile; `vdenoise noise IN --save FILE` makes one")
        if (version := fields.get("version")) != VERSION:
            raise ValueError(
                f"is a noise profile of version {version}; this release reads {VERSION}"
            )
        try:
            format, stored = _read_format(fields), fields["channels"]
            names = CHANNEL_NAMES[format.family][: 1 if len(stored) == 1 else None]
            channels = tuple(_read_channel(stored[name]) for name in names)
            return cls(format, bool(fields["full_range"]), channels)
        except KeyError as error:
            raise ValueError(f"is a damaged noise profile: it lacks {error}") from None
        except (TypeError, ValueError, OverflowError) as error:
            raise ValueError(f"is a damaged noise profile: {error}") from None


def _rounded(values: Values) -> Any:
    return np.vectorize(lambda value: float(f"{value:.{_DIGITS}g}"))(values).tolist()


def _read_format(fields: dict[str, Any]) -> PixelFormat:
    family, depth, (down, across) = fields["family"], fields["depth"], fields["subsampling"]
    is_known = family in get_args(Family) and depth in (None, *range(1, 17))
    if not (is_known and {down, across} <= {0, 1, 2}):
        raise ValueError("its format is unknown")
    return PixelFormat(family, depth and int(depth), (int(down), int(across)), int(fields["zero"]))


def _read_channel(fields: dict[str, Any]) -> ChannelProfile:
    def read(key: str, values: Any, shape: tuple[int, ...], least: float) -> Values:
        array = np.array(values, np.float64)
        is_in_range = (array >= least) & (np.abs(array) <= np.finfo(np.float32).max)
        if array.shape != shape or not array.size or not is_in_range.all():
            raise ValueError(f"its {key} are out of range, or too few or too many")
        return array

    count = (len(fields["levels"]),)
    levels = read("levels", fields["levels"], count, -math.inf)
    if (np.diff(levels) < 0).any():
        raise ValueError("its levels do not rise")
    return ChannelProfile(
        levels,
        read("sigmas", fields["sigmas"], count, 0),
        read("spectra", fields["spectra"], _SPECTRA, 1e-30),
        read("traits", [fields["traits"][name] for name in TRAITS], (len(TRAITS),), 0),
        read("swing", fields["swing"], (2,), 1e-30),
    )
