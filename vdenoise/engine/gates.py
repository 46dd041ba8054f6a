"""The fitted weights that shape each thresholding step. `tools/fit` makes them."""

from dataclasses import dataclass
from functools import cache
from importlib.resources import files
from typing import Literal

import numpy as np

from vdenoise.kernels.blend import Gate
from vdenoise.kernels.jit import Floats
from vdenoise.kernels.noise import COSINES
from vdenoise.noise.spectrum import tilt

Kind = Literal["luma", "chroma"]
Role = Literal["forward", "backward", "fine", "coarse"]


@dataclass(frozen=True)
class Weights:
    """One gate as it was fitted. `Gate` describes the arrays."""

    bases: Floats
    first: Floats
    tilt: Floats  # how the shape of the noise's spectrum moves the first layer's bias
    second: Floats
    slopes: Floats
    overlap: float

    def for_noise(self, spectrum: Floats) -> Gate:
        """The gate for noise of this spectrum."""
        first = self.first.copy()
        first[-1] += tilt(spectrum) @ self.tilt
        precision = np.reciprocal(spectrum.ravel())
        return Gate(self.bases, first, self.second, self.slopes, precision, self.overlap)


def make_bases(analysis: Floats, synthesis: Floats) -> Floats:
    """The three bases of a `Gate`, from the first halves of two symmetric windows."""
    half = COSINES[:, :4]
    inverse = (half * synthesis).T
    return np.stack([half * analysis, half, np.concatenate([inverse[:, ::2], inverse[:, 1::2]])])


@cache
def load_weights(preset: str, kind: Kind, role: Role) -> Weights:
    """Read one gate's weights from the package."""
    with (files(__package__) / "weights" / f"{preset}.npz").open("rb") as file:
        stored = np.load(file)
        windows, first, shift, second, slopes = (
            stored[f"{kind}.{role}.{name}"]
            for name in ("windows", "first", "tilt", "second", "slopes")
        )
    bases = np.ascontiguousarray(make_bases(*windows))
    return Weights(bases, first, shift, second, slopes, overlap=float(role == "backward"))
