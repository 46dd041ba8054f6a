"""The last step: threshold a shot across scales, weigh the estimates, and make a frame of it."""

from collections import deque
from dataclasses import replace
from functools import partial

from vdenoise.compute.planes import PaddedPlane
from vdenoise.engine.channels import Channels
from vdenoise.engine.findings import ChannelFindings, describe
from vdenoise.engine.frame_state import ChannelState, FrameState
from vdenoise.engine.state import MixerState
from vdenoise.engine.sure import Mixer
from vdenoise.engine.thresholding import Shrunk
from vdenoise.frame import Controls, Findings, Frame, Plane
from vdenoise.kernels.jit import Floats
from vdenoise.kernels.maps import coarsened, mean_of_rows
from vdenoise.noise.brightness import map_brightness
from vdenoise.settings import Settings


class Finisher:
    """Turns one stream's shots, in order, into frames."""

    def __init__(self, settings: Settings, channels: Channels) -> None:
        self._settings, self._channels = settings, channels
        self._mixers: list[Mixer] = []
        self._last: tuple[tuple[Plane, ...], Findings] | None = None
        self._has_begun = False
        self._skipped: FrameState | None = None  # the last frame, if it was only context
        self._untaught: deque[FrameState] = deque(maxlen=2)  # context whose chroma has probes

    def finish(self, shot: FrameState) -> Frame | None:
        """The denoised frame, unless it is only context."""
        frame = shot.frame
        if shot.controls.is_context:
            if shot.layers and not self._last:  # preroll; no frame follows the look-ahead
                self._skip(shot)
            return None
        self._catch_up(shot)
        if self._last and not shot.layers:
            planes, findings = self._last
            planes, findings = tuple(p.copy() for p in planes), replace(findings, is_cut=False)
        else:
            planes, findings = self._last = self._denoise(shot)
        sigma = {name: noise.sigma for name, noise in findings.noise.items()}
        alpha = (plane.copy() for plane in frame.planes[len(planes) :])
        return replace(frame, planes=(*planes, *alpha), sigma=sigma, findings=findings)

    def remember(self) -> MixerState | None:
        """What the stream has taught, unless it was all context."""
        return MixerState(self._mixers, self._last) if self._last else None

    def recall(self, lessons: MixerState) -> None:
        """Go on from another stream's lessons, and take them over."""
        self._mixers, self._last, self._has_begun = lessons.mixers, lessons.result, True

    def _skip(self, shot: FrameState) -> None:
        """Do only what later frames need: SURE-LET has a long memory, and luma's part is cheap."""
        if shot.starts_scene:
            self._mixers = [Mixer() for _ in shot.layers]
            self._untaught.clear()
        luma, *chroma = shot.layers
        self._learn(0, luma, [])
        self._skipped = replace(
            shot, layers=[replace(luma, probe=None), *chroma], starts_scene=False
        )
        self._has_begun = True
        if any(layer.probe for layer in chroma):
            self._untaught.append(self._skipped)

    def _catch_up(self, shot: FrameState) -> None:
        """After context: teach chroma's mixers, and make the picture that `shot` may repeat."""
        while self._untaught and not shot.starts_scene:
            self._denoise(self._untaught.popleft())
        if self._skipped and not shot.layers:
            self._last = self._denoise(self._skipped)
        self._skipped = None
        self._untaught.clear()

    def _denoise(self, shot: FrameState) -> tuple[tuple[Plane, ...], Findings]:
        layers, workers = shot.layers, shot.workers
        if shot.starts_scene:
            self._mixers = [Mixer() for _ in layers]
        untouched = self._find_untouched(shot.controls)
        inputs = self._channels.split(shot.frame) if any(untouched) else []
        luma, _ = workers.both(
            partial(layers[0].thresholder.shrink, layers[0].estimate),
            partial(self._learn, 0, layers[0], []),
        )

        def finish_channel(index: int) -> tuple[Plane | PaddedPlane, ChannelFindings]:
            layer, shrunk = layers[index], luma
            if index:
                hints = [coarsened(kept, layer.subsampling) for kept in luma.kept]
                self._learn(index, layer, hints)
                shrunk = layer.thresholder.shrink(layer.estimate, hints)
            # In a fade, averaging over time would let the brightness lag.
            averaged = layer.estimate.plane
            lag = 0 if index else shot.brightness - mean_of_rows(map_brightness(averaged), 1)
            return self._mix(index, layer, shrunk, inputs, untouched[index], lag)

        finished, outcomes = zip(*workers.map(finish_channel, range(len(layers))), strict=True)
        planes = self._channels.join(finished)
        if min(untouched) == 1:  # exactly, which a rotation of floats and back is not
            planes = tuple(plane.copy() for plane in self._channels.picture(shot.frame))
        is_cut, self._has_begun = shot.starts_scene and self._has_begun, True
        return planes, describe(self._channels, layers, outcomes, is_cut)

    def _find_untouched(self, controls: Controls) -> list[float]:
        """The share of each channel that comes from the input as it was."""
        settings = self._settings
        luma, chroma = controls.strengths or settings.strengths
        strengths = (luma, chroma, chroma)[: len(self._channels.names)]
        return [settings.grain if each and settings.sigma != 0 else 1.0 for each in strengths]

    def _learn(self, index: int, layer: ChannelState, hints: list[Floats]) -> None:
        if layer.probe:
            rows = layer.probe.finish(layer.thresholder, hints)
            self._mixers[index].learn(rows, layer.is_settled)

    def _mix(
        self,
        index: int,
        layer: ChannelState,
        shrunk: Shrunk,
        inputs: list[PaddedPlane],
        grain: float,
        lag: float,
    ) -> tuple[Plane | PaddedPlane, ChannelFindings]:
        mixer = self._mixers[index]
        smoother, rougher = (1 - grain) * mixer.weights * layer.remaining**2 * layer.trust
        terms = [
            (1 - grain - smoother - rougher, shrunk.plane),
            (smoother, shrunk.parent),
            (rougher, layer.estimate.plane),
            (grain, inputs[index] if grain else shrunk.plane),
        ]
        left = mean_of_rows(shrunk.kept[0][::3] * layer.estimate.variance[::3], 1)
        outcome = ChannelFindings(
            averaged=layer.estimate.mean_variance,
            left=(1 - grain**2) * left + grain**2 * layer.variance,
            divergence=(grain + (1 - grain) * mixer.divergence * layer.remaining) * layer.variance,
        )
        return self._channels.finish(index, terms, (1 - grain) * lag), outcome
