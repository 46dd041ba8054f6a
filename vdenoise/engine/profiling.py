"""Measure a noise profile: what the forward pass finds on many frames, averaged by brightness."""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import closing
from dataclasses import dataclass
from operator import attrgetter

import numpy as np

from vdenoise.compute.planes import ComputeContext
from vdenoise.engine.channels import ChannelLayout
from vdenoise.engine.findings import describe_noise
from vdenoise.engine.forward import ForwardPass
from vdenoise.engine.frame_state import ChannelState
from vdenoise.frame import NO_CONTROLS, FloatFrame, Frame, PlaneNoise
from vdenoise.kernels.maps import coarsened
from vdenoise.noise.brightness import KNOTS, map_brightness
from vdenoise.noise.profile import ChannelProfile, Values
from vdenoise.settings import Settings

RARE = 0.005  # this share of the sample at each end of the brightness is too little to go by


@dataclass(frozen=True)
class Observation:
    """One frame's noise.

    Attributes:
        planes: As it is reported.
        channels: As a profile keeps it.
        shares: How much of the picture lies at each of the channels' levels.
    """

    planes: dict[str, PlaneNoise]
    channels: list[ChannelProfile]
    shares: Values


def observe(frames: Iterable[Frame], settings: Settings | None = None) -> list[Observation]:
    """The noise in consecutive frames. Repeats are left out, and so is the first of several."""
    found = list(_observe(frames, settings or Settings()))
    return found[1:] or found  # a first frame has none to be compared with


def typical_noise(observations: Sequence[Observation]) -> dict[str, PlaneNoise]:
    """Each plane's lower quartile: missed motion raises some estimates, and never lowers one."""
    found = [each.planes for each in observations]
    ranked = {n: sorted((each[n] for each in found), key=attrgetter("sigma")) for n in found[0]}
    return {name: noises[len(noises) // 4] for name, noises in ranked.items()}


def measure_noise(frames: Iterable[Frame]) -> dict[str, PlaneNoise]:
    """Each plane's noise in one or more consecutive frames."""
    return typical_noise(observe(frames))


def average(observations: Sequence[Observation]) -> tuple[ChannelProfile, ...]:
    """Each frame counts at each brightness as far as it has picture there."""
    places = np.concatenate([each.channels[0].levels for each in observations])
    weights = np.concatenate([each.shares for each in observations])
    low, high = np.quantile(places, (RARE, 1 - RARE), method="inverted_cdf", weights=weights)
    levels = np.linspace(low, high, KNOTS if high > low else 1)
    says = [np.interp(levels, e.channels[0].levels, e.shares, 0, 0) + 1e-9 for e in observations]

    def mean(channels: Sequence[ChannelProfile]) -> ChannelProfile:
        logs = np.log([each.sigma_at(levels) for each in channels])
        curve = np.average(logs, 0, says)
        offsets = np.average(logs - curve, 1, says)  # of each frame
        swing = np.exp([offsets.min(), offsets.max()])
        spectra = np.exp(np.log([each.spectra for each in channels]).mean(0))
        traits = np.mean([each.traits for each in channels], 0)
        return ChannelProfile(levels, np.exp(curve), spectra / spectra[0].mean(), traits, swing)

    return tuple(map(mean, zip(*(each.channels for each in observations), strict=True)))


def _observe(frames: Iterable[Frame], settings: Settings) -> Iterator[Observation]:
    compute, layout = ComputeContext(settings.thread_count), None
    with closing(compute.workers):
        for frame in frames:
            if not layout:
                layout = ChannelLayout(frame, compute)
                forward = ForwardPass(settings, layout)
            layout.check(frame)
            if channels := forward.begin(frame, NO_CONTROLS).current.channels:
                origin = frame.origins[0] if isinstance(frame, FloatFrame) and frame.origins else 0
                yield _describe(layout, channels, origin)


def _describe(
    layout: ChannelLayout, channels: Sequence[ChannelState], origin: float
) -> Observation:
    unit, scale = float(layout.unmix[0, 0]), channels[0].noise.scale
    brightness, profiles, counts = map_brightness(channels[0].estimate.plane), [], []
    for channel in channels:
        # A profile is for other pictures too, so the gains by place go into the curve.
        noise, levels = channel.noise, coarsened(brightness, channel.subsampling)
        gains = noise.variance_map(levels) / noise.variance_at(levels)
        knots = np.rint(scale.place(levels)).clip(0, KNOTS - 1).astype(np.intp).ravel()
        counts.append(np.bincount(knots, minlength=KNOTS))
        gain = (np.bincount(knots, gains.ravel(), KNOTS) + 1) / (counts[-1] + 1)
        profiles.append(
            ChannelProfile(
                scale.knots.astype(float) * unit + origin,
                np.sqrt(noise.variances * gain) * unit,
                noise.spectra.astype(float),
                noise.traits.astype(float),
            )
        )
    return Observation(describe_noise(layout, channels), profiles, counts[0] / counts[0].sum())
