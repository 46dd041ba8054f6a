"""The fitted weights that shape each thresholding step. `tools/fit` makes them."""

from functools import cache
from importlib.resources import files
from typing import Literal

import numpy as np

from vdenoise.engine.presets import Grids
from vdenoise.kernels.blend import Lapping
from vdenoise.kernels.gate import Gate, in_bits
from vdenoise.kernels.jit import Floats

WEIGHTS = files(__package__) / "weights"
Kind = Literal["luma", "chroma"]
Role = Literal["forward", "backward", "fine", "coarse"]


def make_lapping(grids: Grids, analysis: Floats, synthesis: Floats) -> Lapping:
    """The overlap of these grids, with two windows of eight that are applied each way."""
    window, share = np.outer(analysis, analysis), np.outer(synthesis, synthesis)
    cover = sum(np.roll(window * share, (-up, -left), (0, 1)) for up, left in grids)
    shares = [share / np.roll(cover, shift, (0, 1)) for shift in grids]
    return Lapping(np.array(grids, np.intp), window.astype(np.float32), np.array(shares, "f4"))


def with_scale(traits: Floats, scale: int) -> Floats:
    """A plane's traits as a gate takes them. The coarse gate serves every scale from 1 on."""
    return np.array([*traits.tolist(), min(max(scale - 1, 0) / 2, 1)], np.float32)


def read_weights(preset: str, kind: Kind, role: Role) -> tuple[Floats, Gate]:
    """One step's two windows and its gate, as they were fitted."""
    with (WEIGHTS / f"{preset}.npz").open("rb") as file:
        stored, step = np.load(file), f"{kind}.{role}"
        return stored[f"{step}.windows"], Gate(
            first=stored[f"{step}.first"],
            tilt=stored[f"{step}.tilt"],
            gains=stored[f"{step}.gains"],
            second=stored[f"{step}.second"],
            terms=stored[f"{step}.terms"],
        )


@cache
def load_step(preset: str, kind: Kind, role: Role, grids: Grids) -> tuple[Lapping, Gate]:
    """The same, as `blend` takes them."""
    windows, gate = read_weights(preset, kind, role)
    return make_lapping(grids, *windows), in_bits(gate)
