"""Put a noise profile in terms of footage of another depth, range or layout."""

from dataclasses import replace

import numpy as np

from vdenoise.frame import PixelFormat
from vdenoise.noise.profile import ChannelProfile, NoiseProfile, Values
from vdenoise.noise.spectrum import halved_spectra

# Red, green and blue share most of their detail, which this rotation gathers in their mean.
OPPONENT = np.array([[1, 1, 1], [1, 0, -1], [1, -2, 1]]) / np.sqrt([[9], [6], [18]])
RGB_FROM_YUV = np.array([[1, 0, 1.5748], [1, -0.1873, -0.4681], [1, 1.8556, 0]])  # BT.709
_OPPONENT_FROM_YUV = OPPONENT @ RGB_FROM_YUV
_MIXES = {("yuv", "rgb"): _OPPONENT_FROM_YUV, ("rgb", "yuv"): np.linalg.inv(_OPPONENT_FROM_YUV)}
# What interpolation makes of the lower half of one axis of a spectrum, and of its mirror image.
_DOUBLING = np.eye(8)[[0, 2, 4, 6, 7, 6, 4, 2]] * 2 * np.cos(np.c_[0.5:8] * np.pi / 16) ** 4


def is_full_range(format: PixelFormat, tag: bool | None) -> bool:
    """Untagged YUV has limited range. RGB is always full, and so is untagged grey."""
    return format.family == "rgb" or (format.family == "gray" if tag is None else tag)


def convert(profile: NoiseProfile, format: PixelFormat, tag: bool | None = None) -> NoiseProfile:
    """The same noise, once the footage is converted to `format` in the range that `tag` gives.

    Floats have no range, so between them and integers the sample values are taken to be the same.
    """
    old, is_full = profile.format, is_full_range(format, tag)
    is_scaled = bool(old.depth and format.depth and not old.zero and not format.zero)
    black, spans = _units(old, profile.is_full_range, is_scaled)
    new_black, new_spans = _units(format, is_full, is_scaled)
    levels = (profile.channels[0].levels - black) * (new_spans[0] / spans[0]) + new_black

    count = min(len(profile.channels), len(format.plane_names))
    mix = _MIXES.get((old.family, format.family)) if count == 3 else None
    mix = (np.eye(count) if mix is None else mix) * np.outer(new_spans, 1 / spans)[:count, :count]
    halvings, new_halvings = ([0, *[sum(each.subsampling)] * 2] for each in (old, format))
    channels = []
    for index, weights in enumerate(mix):
        parts = [
            _resampled(channel, weight, new_halvings[index] - halved)
            for channel, weight, halved in zip(profile.channels, weights, halvings, strict=False)
            if weight
        ]
        channels.append(replace(_sum(parts, profile.channels[0].levels), levels=levels))
    return NoiseProfile(format, is_full, tuple(channels))


def _units(format: PixelFormat, is_full: bool, is_scaled: bool) -> tuple[float, Values]:
    """The value of black, and each channel's span from there to white."""
    if not (is_scaled and format.depth):
        return format.zero, np.ones(3)
    if is_full:
        return 0, np.full(3, 2.0**format.depth - 1)
    step = 2.0 ** (format.depth - 8)
    return 16 * step, np.array([219, 224, 224]) * step


def _resampled(channel: ChannelProfile, weight: float, halvings: int) -> ChannelProfile:
    """Times `weight`, and halved so many times, each in one direction. Fewer than 0 double it."""

    def resized(steps: int) -> Values:
        spectra = list(channel.spectra)
        for _ in range(steps):
            spectra = [*spectra[1:], halved_spectra(spectra[-1])[1]]
        for _ in range(-steps):
            spectra = [_DOUBLING @ spectra[0] @ _DOUBLING.T, *spectra[:-1]]
        return np.array(spectra)

    # The scales are halved both ways at once, so 4:2:2 lies between two of them.
    spectra = np.sqrt(resized(halvings // 2) * resized(-(-halvings // 2)))
    mean = spectra[0].mean()
    return replace(channel, sigmas=channel.sigmas * abs(weight) * mean**0.5, spectra=spectra / mean)


def _sum(parts: list[ChannelProfile], levels: Values) -> ChannelProfile:
    """Of noises that are independent of each other."""
    variances = np.square([part.sigma_at(levels) for part in parts])
    shares = variances.mean(1) + np.finfo(float).tiny
    others = zip(*((part.spectra, part.traits, part.swing) for part in parts), strict=True)
    means = (np.average(each, 0, shares) for each in others)
    return ChannelProfile(levels, np.sqrt(variances.sum(0)), *means)
