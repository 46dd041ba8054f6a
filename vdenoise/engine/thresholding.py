"""The two thresholding steps on one plane: across frames, and across scales."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from vdenoise.compute.planes import PaddedPlane
from vdenoise.engine.gates import Kind, Role, load_step, with_scale
from vdenoise.engine.presets import PresetConfig
from vdenoise.kernels.blend import Maps, blend
from vdenoise.kernels.energy import difference_energy
from vdenoise.kernels.jit import Floats
from vdenoise.kernels.maps import coarsened, mean_of_rows
from vdenoise.motion.search import Search
from vdenoise.motion.warp import warp_map, warp_plane
from vdenoise.noise.spectrum import halved_spectra

NO_HINT = np.empty((0, 0), np.float32)
AROUND = 2  # squares each way, over which the mismatch around a block is averaged
ROW_STEP = 3  # maps are smooth, so every third row is enough for a mean


@dataclass(frozen=True)
class Estimate:
    """A plane, and a map of the variance of the noise that is still in it."""

    plane: PaddedPlane
    variance: Floats

    @property
    def mean_variance(self) -> float:
        """The mean over the picture."""
        return mean_of_rows(self.variance, ROW_STEP)

    def warped(self, flow: Floats, search: Search) -> "Estimate":
        """The estimate, motion-compensated."""
        return Estimate(warp_plane(self.plane, flow, search), warp_map(self.variance, flow))


@dataclass(frozen=True)
class Shrunk:
    """The result of interscale thresholding.

    Attributes:
        parent: What the coarser scales alone made of the plane.
        mean_gates: For each scale from the finest on, a map of the mean gate.
    """

    plane: PaddedPlane
    parent: PaddedPlane
    mean_gates: list[Floats]


@dataclass(frozen=True)
class Thresholder:
    """Thresholds one plane of one frame. For chroma, a hint is luma's mean gates there.

    Attributes:
        spectra: Of the noise, one for each scale.
        traits: The noise's `TRAITS`, then the frame's `ACTIVITIES`.
    """

    config: PresetConfig
    kind: Kind
    spectra: Floats
    traits: Floats

    def deepened(self) -> "Thresholder":
        """With one more scale, whose noise follows from the last one's."""
        spectra = np.concatenate([self.spectra, halved_spectra(self.spectra[-1])[1:2]])
        return replace(self, config=replace(self.config, scales=len(spectra)), spectra=spectra)

    def blend_frames(
        self, role: Role, now: Estimate, neighbour: Estimate, hint: Floats | None
    ) -> tuple[Estimate, Floats]:
        """Blend with an aligned neighbour as far as the two agree. Also returns the mean gates."""
        return self._blend(role, 0, now, neighbour, hint)

    def shrink(
        self, noisy: Estimate, original: Floats, luma_gates: Sequence[Floats] = (), scale: int = 0
    ) -> Shrunk:
        """Keep what the coarser scales predict, and the detail that stands above the noise.

        `original` is the map of the variance before any averaging.
        """
        half, kept = noisy.plane.half, []
        if scale + 1 < self.config.scales:
            coarser = Estimate(half, coarsened(noisy.variance))
            below = self.shrink(coarser, coarsened(original), luma_gates, scale + 1)
            half, kept = below.plane, below.mean_gates
        parent = Estimate(half.doubled(noisy.plane), original)
        if not (scale or self.config.keeps_finest):
            return Shrunk(parent.plane, parent.plane, [np.zeros_like(noisy.variance), *kept])
        hint = luma_gates[scale] if luma_gates else None
        result, gates = self._blend("coarse" if scale else "fine", scale, noisy, parent, hint)
        return Shrunk(result.plane, parent.plane, [gates, *kept])

    def _blend(
        self, role: Role, scale: int, noisy: Estimate, guess: Estimate, hint: Floats | None
    ) -> tuple[Estimate, Floats]:
        config, is_spatial = self.config, role in ("fine", "coarse")
        grids = config.spatial_grids if is_spatial else config.temporal_grids
        lapping, gate = load_step(config.weights, self.kind, role, grids)
        if hint is None and config.looks_around:
            variance = noisy.variance + guess.variance if role == "forward" else noisy.variance
            hint = mismatch_around(noisy.plane, guess.plane, variance * self.spectra[scale].mean())
        hint = NO_HINT if hint is None else hint
        left, kept = np.empty_like(noisy.variance), np.empty_like(noisy.variance)
        maps = Maps(noisy.variance, guess.variance, hint, left, kept, float(role == "backward"))
        out = noisy.plane.blank()
        arrays = noisy.plane.data, guess.plane.data, out.data
        traits = with_scale(self.traits, scale)
        rows = partial(blend, *arrays, lapping, gate, self.spectra[scale], traits, maps)
        out.fill(rows, is_interim=is_spatial)
        return Estimate(out, left), kept


def mismatch_around(plane: PaddedPlane, prediction: PaddedPlane, variance: Floats) -> Floats:
    """A smooth map of the log of their squared difference, which is about 0 at `variance`."""
    energy = np.empty_like(variance)
    difference_energy(plane.data, prediction.data, energy)
    logs = np.pad(np.log2(energy / variance + 1), AROUND, "edge")
    width, (rows, columns) = 2 * AROUND + 1, variance.shape
    down = sum(logs[k : k + rows] for k in range(1, width)) + logs[:rows]
    across = sum(down[:, k : k + columns] for k in range(1, width)) + down[:, :columns]
    return np.asarray(across / width**2 - 1, np.float32)
