"""A frame on its way through the engine."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from vdenoise.engine.gates import Role
from vdenoise.engine.sure import Probe
from vdenoise.engine.thresholding import Estimate, Thresholder
from vdenoise.frame import Frame
from vdenoise.kernels.jit import Floats
from vdenoise.kernels.maps import coarsened
from vdenoise.motion.search import Search, find_flow
from vdenoise.motion.warp import subsample_flow
from vdenoise.noise.model import NoiseModel
from vdenoise.noise.spectrum import coarser, match_variance
from vdenoise.workers import Workers

SEARCH_SCALES = 3  # whose noise is worked out; coarser ones take it to be white


@dataclass(frozen=True)
class Layer:
    """One channel of a shot.

    Attributes:
        estimate: Averaged with the neighbours so far, but never thresholded across scales.
        noise: What the frame came with.
        variance: That noise's mean variance.
        subsampling: How many times the channel is halved, as (vertically, horizontally).
        probe: SURE-LET's sample of tiles, on the frames that have one.
        remaining: The share of the forward pass's noise that the backward pass left.
    """

    estimate: Estimate
    thresholder: Thresholder
    noise: NoiseModel
    variance: float
    subsampling: tuple[int, int]
    probe: Probe | None = None
    remaining: float = 1.0

    def fused(self, role: Role, neighbour: Estimate, luma: Floats | None) -> tuple["Layer", Floats]:
        """Blend with an aligned neighbour. Chroma takes luma's mean gates, which are returned."""
        hint = None if luma is None else coarsened(luma, self.subsampling)
        estimate, kept = self.thresholder.fuse(role, self.estimate, neighbour, hint)
        if role == "backward":
            remaining = min(estimate.mean_variance / self.estimate.mean_variance, 1)
            return replace(self, estimate=estimate, remaining=remaining), kept
        if self.probe:
            self.probe.fuse(self.thresholder, neighbour, hint)
        return replace(self, estimate=estimate), kept


@dataclass(frozen=True)
class Shot:
    """A frame and its channels. One that repeats the frame before it has no layers."""

    frame: Frame
    layers: Sequence[Layer]
    starts_scene: bool = False
    brightness: float = 0.0  # the mean of luma as it came

    @property
    def workers(self) -> Workers:
        """The threads of the shot's stream."""
        return self.layers[0].estimate.plane.studio.workers

    def fused(self, role: Role, neighbour: "Shot", flow: Floats) -> "Shot":
        """Blend every channel with the neighbour's, which `flow` leads to."""

        def align(layer: Layer) -> Estimate:
            own_flow = subsample_flow(flow, layer.estimate.plane, layer.subsampling)
            return layer.estimate.moved(own_flow, layer.thresholder.effort.search.agreement)

        aligned = self.workers.map(align, neighbour.layers)
        luma, kept = self.layers[0].fused(role, aligned[0], None)
        chroma = self.workers.map(
            lambda i: self.layers[i].fused(role, aligned[i], kept)[0], range(1, len(self.layers))
        )
        return replace(self, layers=[luma, *chroma])


def flow_between(now: Estimate, other: Layer, how: Search, caution: float = 1) -> Floats:
    """The motion from one luma estimate to another, for noise `caution` times what they hold."""
    variance = caution * (now.mean_variance + other.estimate.mean_variance)
    spectrum, noise = other.noise.spectrum, []
    for _ in range(SEARCH_SCALES):
        noise.append(variance * match_variance(spectrum))
        spectrum = coarser(spectrum)
    return find_flow(now.plane, other.estimate.plane, noise, how)
