"""The forward pass: measure each frame's motion and noise, and blend it into a running average."""

from collections.abc import Container, Iterable
from copy import deepcopy
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from vdenoise.compute.planes import PaddedPlane, samples_of
from vdenoise.detect.cuts import is_cut
from vdenoise.detect.repeats import is_repeat
from vdenoise.engine.channels import ChannelLayout
from vdenoise.engine.frame_state import Blend, ChannelState, FrameState, match_noise
from vdenoise.engine.light import Light, find_light, settle_light
from vdenoise.engine.metering import Change, Comparison, Meter, Reading
from vdenoise.engine.presets import PresetConfig, channel_config
from vdenoise.engine.state import ForwardState
from vdenoise.engine.sure import Probe
from vdenoise.engine.thresholding import Estimate, Thresholder
from vdenoise.frame import Controls, Frame
from vdenoise.kernels.jit import Floats
from vdenoise.kernels.maps import coarsened, mean_of_rows
from vdenoise.motion.search import Target, find_flow
from vdenoise.motion.warp import subsample_flow
from vdenoise.noise.brightness import map_brightness
from vdenoise.noise.sampling import COARSE, COARSE_SHARE, Sample
from vdenoise.settings import Settings

SETTLED_FRAMES = 24  # this far into a scene, the SURE-LET weights hardly change any more
SETTLED_PROBE_FACTOR = 3  # so from then on, probes are this many times further apart
# A strength other than 1 misstates the noise to SURE-LET, whose weights fade out over this range.
TRUSTED_STRENGTH_RANGE = 0.25
# From this speed level on, luma has fewer grids than the SURE-LET weights were measured with.
UNTRUSTED_SPEED_LEVEL = 2
STRENGTH_LIMITS = (1e-3, 1e3)  # beyond these nothing changes, and float32 would run out
BRIGHTNESS_STEP = 4  # the motion search needs only a mean variance, so it skips most of the map
# A change of light of so many deviations misleads the motion search, which is then run again.
MISLEADING_LIGHT = 0.25
# Once the noise has held for `EAGER` frames, each channel is measured on one frame in so many.
# Otherwise luma is measured on all. The other two take turns, unless the noise is new.
EAGER, STEADY_EVERY = 3, 3
# While less of the picture than this moves, vectors are held at rest this much more firmly: noise
# would jiggle them, and blur faint points.
STILL, STILL_REST = 0.06, 0.3
SEEDS_PER_FRAME = 4  # more than there are channels, so that no two of them share a seed


class _Motion(NamedTuple):
    """The flow to the previous frame, the change of light, and luma's sample along both."""

    flow: Floats
    light: Light | None
    luma: Comparison
    luma_sample: Sample


class Begun(NamedTuple):
    """A frame whose chroma has yet to be averaged.

    Attributes:
        frames_since_reset: As in `StreamPosition`.
        luma: Its blend, unless the frame is a repeat or starts a scene.
        revised: A new state for the scene's first frame if this is the second, because two frames
            give a better noise estimate than one alone.
    """

    current: FrameState
    frames_since_reset: int
    luma: Blend | None = None
    revised: FrameState | None = None


class ForwardPass:
    """Averages each frame of a stream with the earlier frames of its scene.

    Frames go through `begin` and then `complete`, in order. One frame may be completed while the
    next is begun on another thread.
    """

    def __init__(self, settings: Settings, layout: ChannelLayout) -> None:
        self._settings, self._layout = settings, layout
        self._previous: FrameState | None = None  # as begun, with luma's running average
        self._previous_input: list[PaddedPlane] = []  # that frame's channels, before averaging
        self._completed: FrameState | None = None  # with every channel's running average
        self._meter = Meter(settings, layout)
        self._frames_in_scene = 0  # before the current frame, without repeats
        self._is_preroll = True  # every frame so far was context
        self._frames_since_reset = -1

    def begin(self, frame: Frame, controls: Controls) -> Begun:
        """Take the next frame through the steps that `docs/algorithm.md` lists."""
        self._count_frame(controls)
        previous, luma, revised = self._previous, None, None

        # 1. A repeated frame is not averaged in.
        if previous and self._is_repeat(frame, controls, previous):
            return Begun(FrameState(frame, controls, channels=()), self._frames_since_reset)

        # 2. Find the motion and the change of light. Where none fits, a new scene starts.
        planes = self._layout.split(frame)
        brightness = map_brightness(planes[0])
        motion = self._find_motion(controls, planes[0], brightness, previous) if previous else None
        if not motion:
            self._meter.start_scene()
            self._frames_in_scene = 0

        # 3. Measure the noise.
        channels = self._measure_channels(controls, planes, brightness, motion)
        light, flow = (motion.light, motion.flow) if motion else (None, None)
        mean = mean_of_rows(brightness, 1)
        current = FrameState(frame, controls, channels, not motion, mean, light, flow)

        # 4. Blend with the running average: luma first, because it guides chroma.
        if previous and motion:
            if previous.starts_scene and not controls.speed_level:
                readings = [each.reading for each in channels]
                remeasured = self._previous_channels(previous.controls, readings)
                previous = revised = replace(previous, channels=remeasured)
            luma = channels[0].blended("forward", previous.channels[0].relit(light), motion.flow)
            current = replace(current, channels=[luma.channel, *channels[1:]])

        self._previous, self._previous_input = current, planes
        self._frames_in_scene += 1
        return Begun(current, self._frames_since_reset, luma, revised)

    def complete(self, begun: Begun) -> FrameState:
        """Blend the frame's chroma too."""
        current, previous = begun.current, begun.revised or self._completed
        if begun.luma:
            assert previous and current.flow is not None
            step = current.light, current.flow, begun.luma
            current = current.with_chroma_blended("forward", previous, *step)
        if not current.is_repeat:
            self._completed = current
        return current

    def state(self) -> ForwardState:
        """A snapshot once the latest frame is completed. Later frames do not change it."""
        assert self._completed
        channels = self._completed.channels
        return ForwardState(
            planes=self._completed.frame.planes,
            averages=[(each.estimate.plane.stored, each.estimate.variance) for each in channels],
            readings=[each.reading for each in channels],
            meter=deepcopy(self._meter.state),
            frames_in_scene=self._frames_in_scene,
        )

    def restore(self, state: ForwardState, first: Frame, controls: Controls) -> None:
        """Continue from another pass's snapshot, which was taken just before the `first` frame."""
        frame = replace(first, planes=state.planes)
        self._meter.state, self._frames_in_scene = state.meter, state.frames_in_scene
        self._frames_since_reset = controls.positions[0].frames_since_reset - 1
        self._previous_input = self._layout.split(frame)
        channels = self._previous_channels(controls, state.readings)
        averaged = [
            replace(channel, estimate=Estimate(self._layout.pad(samples_of(stored)), variance))
            for channel, (stored, variance) in zip(channels, state.averages, strict=True)
        ]
        starts_scene = state.frames_in_scene == 1
        self._previous = self._completed = FrameState(frame, controls, averaged, starts_scene)

    def _count_frame(self, controls: Controls) -> None:
        self._is_preroll &= controls.is_context
        if controls.positions:
            self._frames_since_reset = controls.positions[0].frames_since_reset
        else:
            self._frames_since_reset += 1

    def _is_repeat(self, frame: Frame, controls: Controls, previous: FrameState) -> bool:
        """The tolerance shrinks with the strength, and is 0 if the noise was not measured.

        It is also 0 where a first frame's noise is so strong that it may be texture.
        """
        if controls.strengths != previous.controls.strengths:
            return False
        tolerance = min(1, *(controls.strengths or self._settings.strengths)) ** 2
        tolerance *= self._settings.sigma is None
        variances = np.array([each.variance for each in previous.channels])
        tolerance *= not (previous.starts_scene and variances.max() > self._layout.most_lasting)
        variances = np.square(self._layout.unmix) @ variances
        planes, before = map(self._layout.picture, (frame, previous.frame))
        return all(map(is_repeat, planes, before, tolerance * variances))

    def _find_motion(
        self, controls: Controls, luma: PaddedPlane, brightness: Floats, previous: FrameState
    ) -> _Motion | None:
        """The motion since the previous frame, or None at a scene cut."""
        before, search = previous.channels[0], self._config(controls, 0).search
        noise, past = before.noise, before.estimate
        if not previous.starts_scene and before.reading.traits[-1] < STILL:
            search = replace(search, rest=STILL_REST)
        levels = brightness[::BRIGHTNESS_STEP, ::BRIGHTNESS_STEP]
        variance = Estimate(luma, noise.variance_at(levels)).mean_variance
        variance = max(variance, self._meter.state.least_variance)
        noises = [match_noise(before, variance + each) for each in (past.mean_variance, variance)]
        planes, deviation = (past.plane, self._previous_input[0]), variance**0.5
        earlier = map_brightness(planes[1])

        def follow(planes: Iterable[PaddedPlane]) -> tuple[Floats, Light | None]:
            average, noisy = map(Target, planes, noises)
            # Coarse vectors come from the noisy frame, so that a segment's output converges to a
            # single pass's. A raised speed level skips the fine scales, and cameras have no
            # segments: it uses the average throughout.
            flow = find_flow(luma, *(average if controls.speed_level else noisy), search, average)
            return flow, find_light(brightness, earlier, flow, deviation)

        flow, light = follow(planes)
        if light and light.size > MISLEADING_LIGHT * deviation:
            light = settle_light(luma, planes[1], light, deviation)
            flow, light = follow(map(light.on_plane, planes))
        compared = self._compare(controls, 0, luma, brightness, flow, light)
        sample = compared.glance()
        expected = noise.variance_at(sample.brightness) * noise.spectrum[:COARSE, :COARSE].sum()
        missed, shared = sample.coarse
        # Where the noise is underrated, as on a lamp, a block's own fine differences show it.
        expected = np.maximum(expected, (sample.whole[0] - missed) * COARSE_SHARE)
        return None if is_cut(missed, shared, expected) else _Motion(flow, light, compared, sample)

    def _measure_channels(
        self,
        controls: Controls,
        planes: list[PaddedPlane],
        brightness: Floats,
        motion: _Motion | None,
    ) -> list[ChannelState]:
        """Update each channel's noise model, and return the channels, not yet averaged."""
        flow, light, luma, luma_sample = motion or (None, None, None, None)
        luma = luma or self._compare(controls, 0, planes[0], brightness, None, None)
        luma_sample, previous = luma_sample or luma.glance(), self._previous
        due = self._channels_due(controls, self._meter.survey(luma, luma_sample))

        def measure(index: int) -> ChannelState:
            plane, levels = planes[index], coarsened(brightness, self._subsampling(index))
            if previous and index not in due:
                reading = previous.channels[index].reading
            elif not index:
                reading = self._meter.read(0, luma)
            else:
                compared = self._compare(controls, index, plane, levels, flow, light)
                reading = self._meter.read(index, compared)
            return self._make_channel(controls, index, plane, levels, reading)

        return planes[0].compute.workers.map(measure, range(len(planes)))

    def _channels_due(self, controls: Controls, change: Change) -> Container[int]:
        """The channels whose noise is measured on this frame. The others keep their last."""
        previous, seed = self._previous, self._seed()
        if not previous or previous.channels[0].noise.scale != self._meter.state.scale:
            return 0, 1, 2  # so that all have the same knots
        if change.steady_frames <= (0 if controls.speed_level else EAGER):
            is_new = change.is_sudden or self._frames_in_scene <= EAGER + 1
            return (0, 1, 2) if is_new else (0, 2 - seed % 2)
        is_settled = self._is_settled() and change.steady_frames > 2 * EAGER
        spacing = self._config(controls, 0).read_spacing if is_settled else 1
        index, rest = divmod(seed % (STEADY_EVERY * spacing), spacing)
        return () if rest else (index,)

    def _compare(
        self,
        controls: Controls,
        index: int,
        plane: PaddedPlane,
        brightness: Floats,
        flow: Floats | None,
        light: Light | None,
    ) -> Comparison:
        """A channel to measure the noise on, beside the previous frame's if there is a flow."""
        before = None
        if flow is not None:
            own_flow = subsample_flow(flow, plane, self._subsampling(index))
            earlier, neutral = self._previous_input[index], self._layout.neutrals[index]
            before = light.on_plane(earlier, neutral) if light else earlier, own_flow
        count = self._config(controls, index).sampled_blocks[index > 0]
        return Comparison(plane, before, brightness, count, self._layout.floor, self._seed())

    def _previous_channels(self, controls: Controls, readings: list[Reading]) -> list[ChannelState]:
        """The previous frame's channels before averaging, rebuilt with these readings."""
        brightness, channels = map_brightness(self._previous_input[0]), []
        for index, (plane, reading) in enumerate(zip(self._previous_input, readings, strict=True)):
            levels = coarsened(brightness, self._subsampling(index))
            channels.append(self._make_channel(controls, index, plane, levels, reading))
        return channels

    def _make_channel(
        self,
        controls: Controls,
        index: int,
        plane: PaddedPlane,
        brightness: Floats,
        reading: Reading,
    ) -> ChannelState:
        """One channel of a frame, with a thresholder for its noise, and a probe if one is due."""
        # Luma guides chroma, so it is thresholded even where a strength of 0 leaves it untouched.
        strengths = controls.strengths or self._settings.strengths
        strength = min(max(strengths[index > 0] or 1, STRENGTH_LIMITS[0]), STRENGTH_LIMITS[1])
        noise = reading.noise
        spectra = noise.spectra * np.float32(strength**2)
        noisy = Estimate(plane, reading.variance_map(brightness))
        config = self._config(controls, index)
        thresholder = Thresholder(config, "chroma" if index else "luma", spectra, reading.traits)
        trust = noise.trust * max(1 - abs(strength - 1) / TRUSTED_STRENGTH_RANGE, 0)
        trust *= controls.speed_level < UNTRUSTED_SPEED_LEVEL
        variances = noisy.variance, noisy.mean_variance
        layout = self._subsampling(index), self._layout.neutrals[index]
        channel = ChannelState(noisy, thresholder, reading, *variances, *layout, trust=trust)
        if not (self._is_probe_due(controls, index, config) and Probe.fits(plane)):
            return channel
        rng = np.random.default_rng(SEEDS_PER_FRAME * self._seed() + index)
        # A given sigma may be wrong for the whole scene, so SURE-LET stays free to correct it.
        is_settled = self._is_settled() and self._settings.sigma is None
        return replace(channel, probe=Probe(noisy, spectra[0], rng), is_settled=is_settled)

    def _is_probe_due(self, controls: Controls, index: int, config: PresetConfig) -> bool:
        """A scene's first two frames are probed. After that, the channels are staggered."""
        if controls.speed_level:
            return False
        every = config.probe_every * (SETTLED_PROBE_FACTOR if self._is_settled() else 1)
        return self._frames_in_scene <= 1 or (self._seed() + index) % every == 0

    def _is_settled(self) -> bool:
        return self._frames_in_scene >= SETTLED_FRAMES or self._is_preroll

    def _seed(self) -> int:
        """The seed of this frame's random choices, so that they do not depend on the threads.

        Early in a scene it counts from the cut, so that earlier scenes make no difference. Later it
        is `frames_since_reset`, which is the same in a segment as in a single pass.
        """
        return self._frames_since_reset if self._is_settled() else self._frames_in_scene

    def _config(self, controls: Controls, index: int) -> PresetConfig:
        parity = self._seed() % 2
        return channel_config(self._settings.preset, controls.speed_level, parity, index > 0)

    def _subsampling(self, index: int) -> tuple[int, int]:
        return self._layout.subsampling if index else (0, 0)
