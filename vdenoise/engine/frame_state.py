"""A frame on its way through the engine."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from vdenoise.compute.workers import Workers
from vdenoise.engine.gates import Role
from vdenoise.engine.sure import Probe
from vdenoise.engine.thresholding import Estimate, Thresholder
from vdenoise.frame import Controls, Frame
from vdenoise.kernels.jit import Floats
from vdenoise.kernels.maps import coarsened
from vdenoise.motion.warp import subsample_flow
from vdenoise.noise.model import NoiseModel
from vdenoise.noise.spectrum import coarser, match_variance

SEARCH_SCALES = 3  # the noise is worked out for this many scales, and taken as white beyond


@dataclass(frozen=True)
class ChannelState:
    """One channel of a frame: luma, or one of the two of chroma.

    Attributes:
        estimate: Averaged with the neighbours so far, but never thresholded across scales.
        noise: The model of the input frame's noise.
        variance: That noise's mean variance.
        subsampling: How many times the channel is halved, as (vertically, horizontally).
        probe: SURE-LET's sample of tiles, on the frames that have one.
        remaining: The share of the forward pass's noise that the backward pass left.
        trust: How far Stein's estimate holds, from 0 to 1. It needs the true level of noise, and
            noise that is independent from frame to frame.
        is_settled: The probe is from well into a scene whose noise was measured.
    """

    estimate: Estimate
    thresholder: Thresholder
    noise: NoiseModel
    variance: float
    subsampling: tuple[int, int]
    probe: Probe | None = None
    remaining: float = 1.0
    trust: float = 1.0
    is_settled: bool = False

    def fused(
        self, role: Role, other: "ChannelState", flow: Floats, luma: Floats | None = None
    ) -> tuple["ChannelState", Floats]:
        """Blend with a neighbour along luma's flow. Also returns the mean gates.

        For a chroma channel, `luma` holds the mean gates of luma's blend.
        """
        flow = subsample_flow(flow, self.estimate.plane, self.subsampling)
        neighbour = other.estimate.moved(flow, self.thresholder.config.search)
        hint = None if luma is None else coarsened(luma, self.subsampling)
        estimate, kept = self.thresholder.fuse(role, self.estimate, neighbour, hint)
        if role == "backward":
            remaining = min(estimate.mean_variance / self.estimate.mean_variance, 1)
            return replace(self, estimate=estimate, remaining=remaining), kept
        if self.probe:
            self.probe.fuse(self.thresholder, neighbour, hint)
        return replace(self, estimate=estimate), kept


@dataclass(frozen=True)
class FrameState:
    """An input frame, and the engine's work on each of its channels so far."""

    frame: Frame
    controls: Controls
    channels: Sequence[ChannelState]
    starts_scene: bool = False
    brightness: float = 0.0  # the mean of the input's luma

    @property
    def is_repeat(self) -> bool:
        """Whether the frame repeats the one before it. It then has no channels of its own."""
        return not self.channels

    @property
    def workers(self) -> Workers:
        """The threads of the frame's stream."""
        return self.channels[0].estimate.plane.compute.workers

    def with_chroma_fused(
        self, role: Role, neighbour: "FrameState", flow: Floats, luma: tuple[ChannelState, Floats]
    ) -> "FrameState":
        """Finish a blend with the neighbour, given what luma's `fused` returned."""

        def fuse(index: int) -> ChannelState:
            return self.channels[index].fused(role, neighbour.channels[index], flow, luma[1])[0]

        return replace(
            self, channels=[luma[0], *self.workers.map(fuse, range(1, len(self.channels)))]
        )


def match_noise(channel: ChannelState, variance: float) -> list[float]:
    """The variance that the channel's noise, at this level, adds to a match at each scale."""
    spectrum, noise = channel.noise.spectrum, []
    for _ in range(SEARCH_SCALES):
        noise.append(variance * match_variance(spectrum))
        spectrum = coarser(spectrum)
    return noise
