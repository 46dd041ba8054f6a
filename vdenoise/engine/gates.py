"""The fitted weights that shape each thresholding step. `tools/fit` makes them."""

from dataclasses import dataclass
from functools import cache
from importlib.resources import files
from typing import Literal

import numpy as np

from vdenoise.engine.presets import Grids
from vdenoise.kernels.blend import Lapping
from vdenoise.kernels.gate import Gate
from vdenoise.kernels.jit import Floats
from vdenoise.noise.spectrum import tilt

Kind = Literal["luma", "chroma"]
Role = Literal["forward", "backward", "fine", "coarse"]


@dataclass(frozen=True)
class Weights:
    """One step as it was fitted. `Gate` describes the layers."""

    lapping: Lapping
    first: Floats
    tilt: Floats  # how the shape of the noise's spectrum moves the first layer's bias
    second: Floats
    terms: Floats

    def for_noise(self, spectrum: Floats) -> Gate:
        """The gate for noise of this spectrum."""
        first = self.first.copy()
        first[-1] += tilt(spectrum) @ self.tilt
        return Gate(first, self.second, self.terms, np.reciprocal(spectrum.ravel()))


def make_lapping(grids: Grids, analysis: Floats, synthesis: Floats) -> Lapping:
    """The overlap of these grids, with two windows of eight that are applied each way."""
    window, share = np.outer(analysis, analysis), np.outer(synthesis, synthesis)
    cover = sum(np.roll(window * share, (-up, -left), (0, 1)) for up, left in grids)
    shares = [share / np.roll(cover, shift, (0, 1)) for shift in grids]
    return Lapping(np.array(grids, np.intp), window.astype(np.float32), np.array(shares, "f4"))


@cache
def load_weights(preset: str, kind: Kind, role: Role, grids: Grids) -> Weights:
    """Read one step's weights from the package."""
    with (files(__package__) / "weights" / f"{preset}.npz").open("rb") as file:
        stored = np.load(file)
        names = "windows", "first", "tilt", "second", "terms"
        windows, *layers = (stored[f"{kind}.{role}.{name}"] for name in names)
    return Weights(make_lapping(grids, *windows), *layers)
