"""Measure each channel's noise, frame after frame, on samples of its blocks."""

import math
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from vdenoise.compute.planes import PaddedPlane
from vdenoise.engine.activity import measure_activity
from vdenoise.engine.channels import ChannelLayout
from vdenoise.kernels.jit import Floats
from vdenoise.kernels.warp import CELL
from vdenoise.motion.search import Search
from vdenoise.motion.warp import warp_plane
from vdenoise.noise.brightness import COVERED_FRAMES, Scale, find_extremes
from vdenoise.noise.estimator import Kind, estimate
from vdenoise.noise.inset import FEWEST_PLACES, Box, outline, suspect_inset
from vdenoise.noise.model import NoiseModel
from vdenoise.noise.prior import Prior
from vdenoise.noise.sampling import Sample, take_sample
from vdenoise.noise.tracker import Tracker
from vdenoise.settings import Settings

# The gates were fitted on estimates, so for a given `sigma` they get the traits that the estimator
# finds in white noise. Zeros would cost 0.15 dB.
WHITE_TRAITS = np.array([0, 0.02, 0.01, 0.05, 0.125], np.float32)
GIVEN_VARIANCE_LIMITS = (1e-12, 1e18)  # these keep the variance from `sigma` within float32
# An inset is believed at the first of these ratios of its noise variance to the rest's, and given
# up at the second. Moving detail is not noise to the estimator, and frozen noise is.
INSET_CONTRASTS = (9, 3)
FAINT = 0.01  # a deviation under this share of the range of brightness, as around an inset
# A motion search that is told of too little noise follows the grain, which then looks like moving
# detail, so the estimate falls further. It is told of this many times the quiet places' differences
# at least, as long as that is faint.
SEARCH_MARGIN = 5
FAINTEST_INSET = 200  # its variance, in floors
STEADY = 0.15  # the log energy of the differences moves less than this while the noise is steady
SUDDEN = 0.7  # and more than this where it doubles or halves
SAME_INSET = 0.9  # a suspect with this share of its places in the known inset is that one
INSET_EVERY = 4  # once a scene has begun, one frame in so many is searched for one


class Comparison(NamedTuple):
    """A channel of a frame, and how to sample it. These are the arguments of `take_sample`."""

    now: PaddedPlane
    before: tuple[PaddedPlane, Floats] | None
    brightness: Floats
    places: int
    floor: float
    seed: int

    def sample(self, inset: Box | None = None) -> Sample:
        """Of the whole plane, or of the inset."""
        return take_sample(*self, inset.window(self.now.stored.shape) if inset else None)

    def glance(self) -> Sample:
        """Of the finest scale alone, which shows cuts, insets and changes of level."""
        return take_sample(*self, scales=1)


@dataclass(frozen=True)
class Reading:
    """What was measured on one channel of a frame.

    Attributes:
        traits: The noise's `TRAITS`, then the frame's `ACTIVITIES`.
        inset: If there is one, the model holds there, and `surround` times its variance elsewhere.
    """

    noise: NoiseModel
    traits: Floats
    inset: Box | None = None
    surround: float = 1.0

    def variance_map(self, brightness: Floats) -> Floats:
        """The noise variance across the picture, given a map of its brightness."""
        variances = self.noise.variance_map(brightness)
        if self.inset:
            gains = np.full_like(variances, self.surround)
            gains[self.inset.window(gains.shape)] = 1
            variances *= gains
        return variances


@dataclass
class MeterState:
    """What is known of the scene so far.

    Attributes:
        trackers: Each channel's rolling estimate.
        extremes: Of brightness, as `find_extremes` gives them for each recent frame.
        scale: That covers them.
        level: The mean log energy of luma's differences, when it was last read.
        steady_frames: For how many frames that has held.
        least_variance: For the next motion search.
        inset: The scene's noisy window.
    """

    trackers: list[Tracker]
    extremes: list[tuple[float, float, float]] = field(default_factory=list)
    scale: Scale = field(default_factory=lambda: Scale(0, 1))
    level: float = math.inf
    steady_frames: int = 0
    least_variance: float = 0.0
    inset: Box | None = None


class Change(NamedTuple):
    """For how many frames the noise seems to have held, and whether it has just changed much."""

    steady_frames: int
    is_sudden: bool


class Meter:
    """Follows the noise of one stream. `survey` takes each frame's luma before any `read`."""

    def __init__(self, settings: Settings, layout: ChannelLayout) -> None:
        self._sigma, self._layout = settings.sigma, layout
        chroma: Kind = "subsampled chroma" if any(layout.subsampling) else "chroma"
        self.kinds: list[Kind] = [chroma if i else "luma" for i in range(len(layout.names))]
        self._prior: Prior | None = None
        if profile := settings.noise_profile:
            self._prior = Prior(profile, layout.format, layout.origin, layout.unit, layout.floor)
        self.start_scene()

    def start_scene(self) -> None:
        """Forget all that was measured."""
        self.state = MeterState([Tracker(kind, self._layout.floor) for kind in self.kinds])

    def survey(self, luma: Comparison, sample: Sample) -> Change:
        """Fit the scale of brightness to this frame and the last few, and look for an inset.

        `sample` is luma's `glance`.
        """
        state = self.state
        state.extremes = [find_extremes(luma.brightness), *state.extremes][:COVERED_FRAMES]
        darkest, bright, brightest = zip(*state.extremes, strict=True)
        before, state.scale = state.scale, Scale.covering(min(darkest), max(bright), max(brightest))
        if luma.before and self._sigma is None and luma.seed % INSET_EVERY == 1:
            state.inset = self._find_inset(luma, sample)
        quiet = np.sort(sample.whole[0])[len(sample.nodes) // 4] / 63 if luma.before else 0
        state.least_variance = float(min(SEARCH_MARGIN * quiet, self._faint()))
        is_same = luma.before and state.scale.is_near(before) and not state.inset
        step = abs(self._level(sample) - state.level)
        state.steady_frames = state.steady_frames + 1 if is_same and step < STEADY else 0
        return Change(state.steady_frames, step > SUDDEN)

    def _faint(self) -> float:
        return (FAINT * (self.state.scale.high - self.state.scale.low)) ** 2

    def _level(self, sample: Sample) -> float:
        return float(np.log(sample.whole[0] + 64 * self._layout.floor).mean())

    def read(self, index: int, channel: Comparison) -> Reading:
        """Take in a channel."""
        sample = whole = channel.sample()
        inset = self.state.inset
        if not index and channel.before:
            self.state.level = self._level(whole)
        if inset:
            sample = channel.sample(inset)
        noise = self._update(index, sample)
        traits = noise.traits if self._sigma is None else WHITE_TRAITS
        traits = np.concatenate([traits, measure_activity(sample, noise)])
        if not inset:
            return Reading(noise, traits)
        found, expected = self._outside(index, whole, inset, noise)
        return Reading(noise, traits, inset, min(float(found / expected), 1))

    def _update(self, index: int, sample: Sample) -> NoiseModel:
        if self._sigma is None:
            tracker = self.state.trackers[index]
            found = tracker.update(sample, self.state.scale, self._layout.most_lasting)
            return self._prior.apply(index, found, sample) if self._prior else found
        variance = self._sigma**2 / np.square(self._layout.unmix[:, index]).sum()
        return NoiseModel.white(float(np.clip(variance, *GIVEN_VARIANCE_LIMITS)), self.state.scale)

    def _find_inset(self, luma: Comparison, sample: Sample) -> Box | None:
        """The inset that is known, unless it has gone, or another has appeared beyond it."""
        known = self.state.inset
        rough = suspect_inset(sample, luma.floor)
        if rough and known and known.holds(sample, -CELL)[rough.holds(sample)].mean() > SAME_INSET:
            rough = None
        if rough and (variance := self._noise_within(rough, luma, INSET_CONTRASTS[0])):
            assert luma.before
            change = luma.now.picture - warp_plane(*luma.before, Search()).picture
            return outline(rough, change, variance)
        return known if known and self._noise_within(known, luma, INSET_CONTRASTS[1]) else None

    def _noise_within(self, box: Box, luma: Comparison, contrast: float) -> float:
        """The variance inside if the rest is clean, and `contrast` times quieter. Otherwise 0."""
        sample = luma.sample(box)
        noise = self._estimate(0, sample)
        inside = float(noise.variance_at(sample.brightness).mean())
        if inside < FAINTEST_INSET * luma.floor:
            return 0
        found, expected = self._outside(0, luma.sample(), box, noise)
        return inside if found < self._faint() and expected > contrast * found else 0

    def _outside(self, index: int, whole: Sample, box: Box, inner: NoiseModel) -> Floats:
        """The variance around an inset, and what its own noise would be at that brightness."""
        is_outside = ~box.holds(whole, -CELL)
        sample = whole.part(is_outside) if is_outside.sum() >= FEWEST_PLACES else whole
        models = self._estimate(index, sample), inner
        return np.array([each.variance_at(sample.brightness).mean() for each in models])

    def _estimate(self, index: int, sample: Sample) -> NoiseModel:
        limits = self._layout.floor, self._layout.most_lasting
        return estimate(sample, self.state.scale, self.kinds[index], *limits)
