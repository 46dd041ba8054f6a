"""Let a noise profile take the place of what the estimator finds in a frame."""

from dataclasses import replace

import numpy as np

from vdenoise.frame import PixelFormat
from vdenoise.noise.conversion import convert
from vdenoise.noise.model import NoiseModel
from vdenoise.noise.profile import ChannelProfile, NoiseProfile
from vdenoise.noise.sampling import Sample

AGREEMENT = 0.5
"""This far outside the swing, in log variance, a frame's own estimate has lost most of its say."""

LEAST_SAY, LONE_SAY = 0.5, 0.9
"""Within it. A lone picture has more, since its refinement is fitted to such estimates."""


class Prior:
    """A profile, in the units of one stream's channels.

    Args:
        profile: As JSON. If its format is not the stream's, the stream's range is the usual one.
        origin, unit: A value of luma's channel stands for the sample `origin + unit * value`.
        floor: The least variance.
    """

    def __init__(
        self, profile: str, format: PixelFormat, origin: float, unit: float, floor: float
    ) -> None:
        given = NoiseProfile.from_json(profile)
        if given.format != format:
            given = convert(given, format)
        self._channels = [
            replace(
                each,
                levels=(each.levels - origin) / unit,
                sigmas=np.clip(each.sigmas / unit, floor**0.5, 1e9),  # within float32
            )
            for each in given.channels
        ]

    def apply(self, index: int, found: NoiseModel, sample: Sample) -> NoiseModel:
        """A channel's noise by the profile, given what was `found` in the frame's `sample`.

        Noise varies across the picture, and with a codec from frame to frame, as no profile can
        know. So the frame's own estimate has a say while it stays within the profile's swing: the
        least if the noise was steady, and nearly all if it swung by more than the estimate's doubt.
        """
        if index >= len(self._channels):
            return found
        channel = self._channels[index]
        known = _model(channel, found, sample.is_single)
        expected, seen = (each.variance_at(sample.brightness).mean() for each in (known, found))
        gap, (low, high) = np.log(seen * found.gains.mean() / expected), 2 * np.log(channel.swing)
        excess = max(low - gap, gap - high, 0)
        least = LONE_SAY if sample.is_single else LEAST_SAY
        share = 1 - (1 - least) / (1 + ((high - low) / found.trait("doubt")) ** 2)
        return known.mixed(found, float(share * np.exp(-((excess / AGREEMENT) ** 2))))


def _model(channel: ChannelProfile, found: NoiseModel, is_single: bool) -> NoiseModel:
    """At a brightness that the profile did not see, the noise rises and falls as was `found`."""
    nearest = found.scale.knots.clip(channel.levels[0], channel.levels[-1]).astype(np.float32)
    variances = channel.sigma_at(nearest.astype(float)) ** 2 * found.variances
    variances /= found.variance_at(nearest)
    traits = channel.traits.astype(np.float32)
    traits[:2] *= not is_single  # as the estimator has it: there is nothing to persist from
    return NoiseModel(
        channel.spectra.astype(np.float32),
        variances.astype(np.float32),
        found.scale,
        np.ones_like(found.gains),
        traits,
    )
