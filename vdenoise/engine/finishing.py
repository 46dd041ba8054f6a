"""The last stage: threshold across scales, mix the estimates by SURE-LET, and make the frame."""

from collections import deque
from dataclasses import replace
from functools import partial

from vdenoise.compute.planes import PaddedPlane
from vdenoise.engine.channels import ChannelLayout
from vdenoise.engine.findings import ChannelFindings, describe, notes_on
from vdenoise.engine.frame_state import ChannelState, FrameState
from vdenoise.engine.refinement import refine
from vdenoise.engine.state import MixerState
from vdenoise.engine.sure import Mixer
from vdenoise.engine.thresholding import ROW_STEP, Shrunk
from vdenoise.engine.tone import restore_tone
from vdenoise.frame import Controls, Findings, Frame, Plane
from vdenoise.kernels.maps import mean_of_products, mean_of_rows
from vdenoise.noise.brightness import map_brightness
from vdenoise.settings import Settings

# In a preroll, only this many frames' chroma probes are used: each needs its whole frame denoised.
PREROLL_CHROMA_PROBES = 2


class Finisher:
    """Turns one stream's averaged frames, in order, into output frames."""

    def __init__(self, settings: Settings, layout: ChannelLayout) -> None:
        self._settings, self._layout = settings, layout
        self._mixers: list[Mixer] = []
        self._last: tuple[tuple[Plane, ...], Findings] | None = None  # output again for a repeat
        self._has_begun = False  # a stream's first frame is not reported as a cut
        self._last_preroll: FrameState | None = None
        self._chroma_probed: deque[FrameState] = deque(maxlen=PREROLL_CHROMA_PROBES)  # of preroll

    def finish(self, current: FrameState) -> Frame | None:
        """Return the denoised frame, or None for a context frame."""
        frame = current.frame
        if current.controls.is_context:
            # Context after the first output is look-ahead, which no later output depends on.
            if not current.is_repeat and not self._last:
                self._take_preroll(current)
            return None
        self._end_preroll(current)
        if self._last and current.is_repeat:
            planes, findings = self._last
            planes, findings = tuple(p.copy() for p in planes), replace(findings, is_cut=False)
        else:
            planes, findings = self._last = self._denoise(current)
        sigma = {name: noise.sigma for name, noise in findings.noise.items()}
        alpha = (plane.copy() for plane in frame.planes[len(planes) :])
        notes = (*frame.notes, *notes_on(current))
        return replace(frame, planes=(*planes, *alpha), sigma=sigma, findings=findings, notes=notes)

    def state(self) -> MixerState | None:
        """The mixers and the last result, or None if every frame was context."""
        return MixerState(self._mixers, self._last) if self._last else None

    def restore(self, state: MixerState) -> None:
        """Continue from another finisher's state, whose mixers this one takes over."""
        self._mixers, self._last, self._has_begun = state.mixers, state.result, True

    def _take_preroll(self, current: FrameState) -> None:
        """Update luma's mixer, which is cheap and has a long memory. Chroma's mixers wait."""
        if current.starts_scene:
            self._mixers = [Mixer() for _ in current.channels]
            self._chroma_probed.clear()
        luma, *chroma = current.channels
        self._update_mixer(0, luma)
        channels = [replace(luma, probe=None), *chroma]
        self._last_preroll = replace(current, channels=channels, starts_scene=False)
        self._has_begun = True
        if any(channel.probe for channel in chroma):
            self._chroma_probed.append(self._last_preroll)

    def _end_preroll(self, current: FrameState) -> None:
        """Update chroma's mixers, and denoise the last preroll frame if `current` repeats it."""
        while self._chroma_probed and not current.starts_scene:
            self._denoise(self._chroma_probed.popleft())
        if self._last_preroll and current.is_repeat:
            self._last = self._denoise(self._last_preroll)
        self._last_preroll = None
        self._chroma_probed.clear()

    def _denoise(self, current: FrameState) -> tuple[tuple[Plane, ...], Findings]:
        """Luma is thresholded first, because its gates guide those of chroma."""
        channels, workers = current.channels, current.workers
        if current.starts_scene:
            self._mixers = [Mixer() for _ in channels]
        input_shares = self._input_shares(current.controls)
        inputs = self._layout.split(current.frame) if any(input_shares) else []
        luma, _ = workers.both(channels[0].shrunk, partial(self._update_mixer, 0, channels[0]))

        def shrink(index: int) -> Shrunk:
            if not index:
                return luma
            self._update_mixer(index, channels[index], luma)
            return channels[index].shrunk(luma)

        refined = []
        if current.is_alone and min(input_shares) < 1 and self._has_noise(current):
            results = workers.map(shrink, range(len(channels)))
            corrected = refine(channels, [each.plane for each in results])
            if self._layout.format.family == "rgb":
                corrected = restore_tone([each.estimate.plane for each in channels], corrected)
            refined = [replace(a, plane=b) for a, b in zip(results, corrected, strict=True)]
            channels = [replace(each, trust=0) for each in channels]  # probes skip the refinement

        def finish_channel(index: int) -> tuple[Plane | PaddedPlane, ChannelFindings]:
            channel, shrunk = channels[index], refined[index] if refined else shrink(index)
            # In a fade, averaging over time would let the brightness lag.
            averaged = channel.estimate.plane
            lag = 0 if index else current.brightness - mean_of_rows(map_brightness(averaged), 1)
            return self._mix(index, channel, shrunk, inputs, input_shares[index], lag)

        finished, found = zip(*workers.map(finish_channel, range(len(channels))), strict=True)
        planes = self._layout.join(finished)
        if min(input_shares) == 1:  # copy, since rotating float RGB and back would round it
            planes = tuple(plane.copy() for plane in self._layout.picture(current.frame))
        is_cut, self._has_begun = current.starts_scene and self._has_begun, True
        return planes, describe(self._layout, channels, found, is_cut)

    def _has_noise(self, current: FrameState) -> bool:
        return any(each.variance > 2 * self._layout.floor for each in current.channels)

    def _input_shares(self, controls: Controls) -> list[float]:
        """The share of each channel that comes from the input as it was."""
        settings = self._settings
        luma, chroma = controls.strengths or settings.strengths
        strengths = (luma, chroma, chroma)[: len(self._layout.names)]
        return [settings.grain if each and settings.sigma != 0 else 1.0 for each in strengths]

    def _update_mixer(self, index: int, channel: ChannelState, luma: Shrunk | None = None) -> None:
        """Update the SURE-LET weights, if this channel of the frame was probed."""
        if channel.probe:
            rows = channel.probe.finish(channel.thresholder, channel.hints(luma))
            self._mixers[index].update(rows, channel.is_settled)

    def _mix(
        self,
        index: int,
        channel: ChannelState,
        shrunk: Shrunk,
        inputs: list[PaddedPlane],
        input_share: float,
        lag: float,
    ) -> tuple[Plane | PaddedPlane, ChannelFindings]:
        """Sum the three SURE-LET estimates and the grain, and add `lag` to the brightness."""
        mixer = self._mixers[index]
        denoised_share = 1 - input_share
        weights = mixer.weights * channel.remaining**2 * channel.trust
        parent_weight, average_weight = denoised_share * weights
        terms = [
            (denoised_share - parent_weight - average_weight, shrunk.plane),
            (parent_weight, shrunk.parent),
            (average_weight, channel.estimate.plane),
            (input_share, inputs[index] if input_share else shrunk.plane),
        ]
        residual_variance = mean_of_products(
            shrunk.mean_gates[0], channel.estimate.variance, ROW_STEP
        )
        divergence = input_share + denoised_share * mixer.divergence * channel.remaining
        found = ChannelFindings(
            averaged=channel.estimate.mean_variance,
            left=(1 - input_share**2) * residual_variance + input_share**2 * channel.variance,
            divergence=divergence * channel.variance,
        )
        return self._layout.finish(index, terms, denoised_share * lag), found
