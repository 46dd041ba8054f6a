"""The forward pass: measure each frame's motion and noise, and average it with the past."""

from copy import deepcopy
from dataclasses import replace

import numpy as np

from vdenoise.compute.planes import PaddedPlane
from vdenoise.detect.cuts import is_cut
from vdenoise.detect.repeats import is_repeat
from vdenoise.engine.channels import Channels
from vdenoise.engine.frame_state import ChannelState, FrameState, match_noise
from vdenoise.engine.presets import PRESET_CONFIGS, PresetConfig, config_for_speed
from vdenoise.engine.state import ForwardState
from vdenoise.engine.sure import Probe
from vdenoise.engine.thresholding import Estimate, Thresholder
from vdenoise.frame import Controls, Frame
from vdenoise.kernels.jit import Floats
from vdenoise.kernels.maps import coarsened, mean_of_rows
from vdenoise.kernels.noise import COARSE
from vdenoise.motion.search import Target, find_flow
from vdenoise.motion.warp import subsample_flow
from vdenoise.noise.brightness import COVERED_FRAMES, Scale, map_brightness
from vdenoise.noise.model import NoiseModel
from vdenoise.noise.sampling import Sample, take_sample
from vdenoise.noise.tracker import Tracker
from vdenoise.settings import Settings

SETTLED = 24  # frames into a scene, after which its SURE-LET weights hardly change
TRUSTED = 0.25  # a strength this far from 1 tells SURE-LET of noise that is not there
STRENGTHS = (1e-3, 1e3)  # beyond these nothing changes, and float32 would run out


class ForwardPass:
    """Turns a stream's frames into shots that hold everything the past can tell."""

    def __init__(self, settings: Settings, channels: Channels) -> None:
        self._settings, self._channels = settings, channels
        self._before: list[PaddedPlane] = []  # the last frame as it came
        self._trackers: list[Tracker] = []
        self._extremes: tuple[float, ...] = ()  # of brightness, two for each recent frame
        self._age = 0  # frames since the scene began
        self._last: FrameState | None = None
        self.frames_since_reset = (
            -1
        )  # the latest frame's, which counts any frames before an excerpt

    def advance(self, frame: Frame, controls: Controls) -> tuple[FrameState, FrameState | None]:
        """The next shot, and a better version of the last if that began its scene.

        A scene's first frame has its noise measured alone, which the second improves on.
        """
        last, self.frames_since_reset = (
            self._last,
            controls.positions[0].frames_since_reset
            if controls.positions
            else self.frames_since_reset + 1,
        )
        if last and self._is_repeat(frame, controls, last):
            return FrameState(frame, controls, ()), None
        planes = self._channels.split(frame)
        brightness = map_brightness(planes[0])
        flow, luma_sample = self._match(controls, planes[0], brightness)
        if flow is None:
            self._trackers = [Tracker(self._channels.floor) for _ in planes]
            self._extremes, self._age = (), 0
        extremes = (float(brightness.min()), float(brightness.max()), *self._extremes)
        self._extremes = extremes[: 2 * COVERED_FRAMES]
        scale = Scale.covering(min(self._extremes), max(self._extremes))
        is_steady = last and self._age > 1 and scale == last.layers[0].noise.scale
        is_thrifty = controls.speed_level and is_steady  # chroma takes turns

        def measure(index: int) -> ChannelState:
            plane, levels = planes[index], coarsened(brightness, self._subsampling(index))
            if last and index and is_thrifty and self._age % len(planes) != index:
                return self._layer(controls, index, plane, levels, last.layers[index].noise)
            sample = None if index else luma_sample
            sample = sample or self._sample(controls, index, plane, levels, flow)
            noise = self._noise(controls, index, sample, scale)
            return self._layer(controls, index, plane, levels, noise)

        layers = planes[0].compute.workers.map(measure, range(len(planes)))
        shot, revised = (
            FrameState(frame, controls, layers, flow is None, mean_of_rows(brightness, 1)),
            None,
        )
        if last and flow is not None:
            if last.starts_scene and not controls.speed_level:
                again = self._layers_before(last.controls, [layer.noise for layer in layers])
                last = revised = replace(last, layers=again)
            luma = layers[0].fused("forward", last.layers[0], flow)
            shot = shot.with_chroma_fused("forward", last, flow, luma)
        self._before, self._last = planes, shot
        self._age += 1
        return shot, revised

    def remember(self) -> ForwardState:
        """What the frames so far have left. Later frames do not change it."""
        assert self._last
        frame, layers = self._last.frame, self._last.layers
        averages = [(each.estimate.plane.picture, each.estimate.variance) for each in layers]
        noises, trackers = [layer.noise for layer in layers], deepcopy(self._trackers)
        return ForwardState(frame.planes, averages, noises, trackers, self._extremes, self._age)

    def recall(self, past: ForwardState, like: Frame, controls: Controls) -> None:
        """Take over from another pass, whose frames had the format of `like`."""
        frame = replace(like, planes=past.planes)
        self._trackers, self._extremes, self._age = past.trackers, past.extremes, past.age
        self._before, self.frames_since_reset = (
            self._channels.split(frame),
            controls.positions[0].frames_since_reset - 1,
        )
        pad, layers = self._before[0].compute.pad, self._layers_before(controls, past.noises)
        averaged = [
            replace(layer, estimate=Estimate(pad(picture), variance))
            for layer, (picture, variance) in zip(layers, past.averages, strict=True)
        ]
        self._last = FrameState(frame, controls, averaged, starts_scene=past.age == 1)

    def _match(
        self, controls: Controls, luma: PaddedPlane, brightness: Floats
    ) -> tuple[Floats, Sample] | tuple[None, None]:
        """The flow to the last shot, and luma's sample along it, unless the scene has changed."""
        if not (last := self._last):
            return None, None
        layer, search = last.layers[0], self._config(controls, 0).search
        noise, past = layer.noise, layer.estimate
        variance = Estimate(luma, noise.variance_at(brightness[::4, ::4])).mean_variance
        average = Target(past.plane, match_noise(layer, variance + past.mean_variance))
        plain = Target(self._before[0], match_noise(layer, 2 * variance))
        # Haste skips the fine scales, and is for cameras, which are never cut into segments.
        flow = find_flow(luma, *(average if controls.speed_level else plain), search, average)
        sample = self._sample(controls, 0, luma, brightness, flow)
        expected = noise.variance_at(sample.brightness) * noise.spectrum[:COARSE, :COARSE].sum()
        missed, shared = sample.coarse
        return (None, None) if is_cut(missed, shared, expected) else (flow, sample)

    def _layers_before(self, controls: Controls, noises: list[NoiseModel]) -> list[ChannelState]:
        """The last frame's layers as it came, if it came with these noises."""
        brightness = map_brightness(self._before[0])
        return [
            self._layer(
                controls, index, plane, coarsened(brightness, self._subsampling(index)), noise
            )
            for index, (plane, noise) in enumerate(zip(self._before, noises, strict=True))
        ]

    def _is_repeat(self, frame: Frame, controls: Controls, last: FrameState) -> bool:
        """Where little is to be removed, or the noise was not measured, it must be exact."""
        if controls.strengths != last.controls.strengths:
            return False
        leeway = min(1, *(controls.strengths or self._settings.strengths)) ** 2
        leeway *= self._settings.sigma is None
        variances = np.square(self._channels.unmix) @ [layer.variance for layer in last.layers]
        planes, before = map(self._channels.picture, (frame, last.frame))
        return all(map(is_repeat, planes, before, leeway * variances))

    def _config(self, controls: Controls, index: int) -> PresetConfig:
        if controls.speed_level and self._settings.preset == "live":
            return config_for_speed(controls.speed_level, self._age % 2, index > 0)
        return PRESET_CONFIGS[self._settings.preset]

    def _is_settled(self, controls: Controls) -> bool:
        return self._age >= SETTLED or controls.is_context

    def _turn(self, controls: Controls) -> int:
        """What seeds the random choices, so that threads do not matter.

        At first that is the place in the scene, so that earlier scenes do not either. Then it is
        the beat, which a segment shares with a single pass.
        """
        return self.frames_since_reset if self._is_settled(controls) else self._age

    def _subsampling(self, index: int) -> tuple[int, int]:
        return self._channels.subsampling if index else (0, 0)

    def _sample(
        self,
        controls: Controls,
        index: int,
        plane: PaddedPlane,
        brightness: Floats,
        flow: Floats | None,
    ) -> Sample:
        before = None
        if flow is not None:
            before = self._before[index], subsample_flow(flow, plane, self._subsampling(index))
        count, floor = self._config(controls, index).sampled_blocks[index > 0], self._channels.floor
        return take_sample(plane, before, brightness, count, floor, self._turn(controls))

    def _noise(self, controls: Controls, index: int, sample: Sample, scale: Scale) -> NoiseModel:
        if self._settings.sigma is None:
            return self._trackers[index].update(sample, scale, controls.speed_level > 0)
        variance = self._settings.sigma**2 / np.square(self._channels.unmix[:, index]).sum()
        return NoiseModel.white(float(np.clip(variance, 1e-12, 1e18)), scale)

    def _layer(
        self,
        controls: Controls,
        index: int,
        plane: PaddedPlane,
        brightness: Floats,
        noise: NoiseModel,
    ) -> ChannelState:
        # Luma steers chroma, so it is thresholded even where it is to come out untouched.
        strengths = controls.strengths or self._settings.strengths
        strength = min(max(strengths[index > 0] or 1, STRENGTHS[0]), STRENGTHS[1])
        spectrum = noise.spectrum * np.float32(strength**2)
        now, config = Estimate(plane, noise.variance_at(brightness)), self._config(controls, index)
        thresholder = Thresholder(config, "chroma" if index else "luma", spectrum)
        trust = (
            (1 - noise.coded) * max(1 - abs(strength - 1) / TRUSTED, 0) * (controls.speed_level < 2)
        )
        subsampling = self._subsampling(index)
        layer = ChannelState(now, thresholder, noise, now.mean_variance, subsampling, trust=trust)
        is_settled, turn = self._is_settled(controls), self._turn(controls)
        every = config.probe_every * (3 if is_settled else 1)
        is_due = self._age <= 1 or (turn + index) % every == 0
        if is_due and not controls.speed_level and Probe.fits(plane):
            rng = np.random.default_rng(4 * turn + index)
            is_settled &= self._settings.sigma is None  # a given one may be wrong for good
            return replace(layer, probe=Probe(now, spectrum, rng), is_settled=is_settled)
        return layer
