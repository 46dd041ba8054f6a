"""A frame on its way through the engine."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

from vdenoise.compute.workers import Workers
from vdenoise.engine.gates import Role
from vdenoise.engine.light import Light
from vdenoise.engine.metering import Reading
from vdenoise.engine.sure import Probe
from vdenoise.engine.thresholding import Estimate, Shrunk, Thresholder
from vdenoise.frame import Controls, Frame
from vdenoise.kernels.jit import Floats
from vdenoise.kernels.maps import coarsened, raise_to
from vdenoise.motion.warp import subsample_flow
from vdenoise.noise.model import NoiseModel
from vdenoise.noise.spectrum import match_variance

# The running average is never believed to hold more frames than this. Far beyond the length of
# the clips that the gates were fitted on, flat areas get worse, and no preroll could rebuild it.
MEMORY = 30
SEARCH_SCALES = 3  # the noise is worked out for this many scales, and taken as white beyond


@dataclass(frozen=True)
class ChannelState:
    """One channel of a frame: luma, or one of the two of chroma.

    Attributes:
        estimate: Averaged with the neighbours so far, but never thresholded across scales.
        reading: What was measured on the input frame.
        variances, variance: A map of its noise's variance, and its mean.
        subsampling: How many times the channel is halved, as (vertically, horizontally).
        probe: SURE-LET's sample of tiles, on the frames that have one.
        remaining: The share of the forward pass's noise that the backward pass left.
        trust: How far Stein's estimate holds, from 0 to 1. It needs the true level of noise, and
            noise that is independent from frame to frame.
        neutral: As in `ChannelLayout.neutrals`.
        is_settled: The probe is from well into a scene whose noise was measured.
    """

    estimate: Estimate
    thresholder: Thresholder
    reading: Reading
    variances: Floats
    variance: float
    subsampling: tuple[int, int]
    neutral: float | None
    probe: Probe | None = None
    remaining: float = 1.0
    trust: float = 1.0
    is_settled: bool = False

    @property
    def noise(self) -> NoiseModel:
        """The model of the input frame's noise."""
        return self.reading.noise

    def relit(self, light: Light | None) -> "ChannelState":
        """The channel in another frame's light."""
        return replace(self, estimate=light.on(self.estimate, self.neutral)) if light else self

    def blended(
        self, role: Role, other: "ChannelState", flow: Floats, hint: Floats | None = None
    ) -> "Blend":
        """Blend with a neighbour along this channel's flow. Chroma's `hint` is luma's gates."""
        neighbour = other.estimate.warped(flow, self.thresholder.config.search)
        if role == "forward":
            raise_to(neighbour.variance, self.variances, 1 / MEMORY)
        estimate, gates = self.thresholder.blend_frames(role, self.estimate, neighbour, hint)
        if role == "backward":
            remaining = min(estimate.mean_variance / self.estimate.mean_variance, 1)
            return Blend(replace(self, estimate=estimate, remaining=remaining), gates)
        if self.probe:
            self.probe.blend_frames(self.thresholder, neighbour, hint)
        return Blend(replace(self, estimate=estimate), gates)

    def hints(self, luma: Shrunk | None) -> list[Floats]:
        """Luma's mean gates at each scale, as maps of this channel."""
        return [coarsened(each, self.subsampling) for each in luma.mean_gates] if luma else []

    def shrunk(self, luma: Shrunk | None = None) -> Shrunk:
        """Threshold across scales. Luma's result guides chroma."""
        return self.thresholder.shrink(self.estimate, self.variances, self.hints(luma))


class Blend(NamedTuple):
    """A channel after a blend with a neighbouring frame, and a map of that blend's mean gates."""

    channel: ChannelState
    gates: Floats


@dataclass(frozen=True)
class FrameState:
    """An input frame, and the engine's work on each of its channels so far."""

    frame: Frame
    controls: Controls
    channels: Sequence[ChannelState]
    starts_scene: bool = False
    brightness: float = 0.0  # the mean of the input's luma
    light: Light | None = None  # its change since the frame before
    flow: Floats | None = None  # to the frame before, unless this one starts a scene
    is_alone: bool = False  # in its scene, as a single image is

    @property
    def is_repeat(self) -> bool:
        """Whether the frame repeats the one before it. It then has no channels of its own."""
        return not self.channels

    @property
    def workers(self) -> Workers:
        """The threads of the frame's stream."""
        return self.channels[0].estimate.plane.compute.workers

    def alone(self) -> "FrameState":
        """The frame as the only one of its scene. It has no average to clear the coarsest noise."""
        channels = [
            replace(each, thresholder=each.thresholder.deepened()) for each in self.channels
        ]
        return replace(self, channels=channels, is_alone=True)

    def with_chroma_blended(
        self, role: Role, neighbour: "FrameState", light: Light | None, flow: Floats, luma: Blend
    ) -> "FrameState":
        """Finish a blend with the relit neighbour, given what luma's `blended` returned."""
        last = self.channels[-1]
        flow = subsample_flow(flow, last.estimate.plane, last.subsampling)
        hint = coarsened(luma.gates, last.subsampling)

        def blend(index: int) -> ChannelState:
            own, other = self.channels[index], neighbour.channels[index].relit(light)
            return own.blended(role, other, flow, hint).channel

        chroma = self.workers.map(blend, range(1, len(self.channels)))
        return replace(self, channels=[luma.channel, *chroma])


def match_noise(channel: ChannelState, variance: float) -> list[float]:
    """The variance that the channel's noise, at this level, adds to a match at each scale."""
    return [variance * match_variance(each) for each in channel.noise.spectra[:SEARCH_SCALES]]
