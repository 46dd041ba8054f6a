"""Put what the engine knows about channels in terms of the frame's own planes."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from vdenoise.engine.channels import ChannelLayout
from vdenoise.engine.frame_state import ChannelState, FrameState
from vdenoise.frame import Findings, Note, PlaneNoise
from vdenoise.noise.spectrum import SUBBANDS, WHITE_SPECTRA

NOTED_LIGHT = 0.03  # a smaller share of the brightness is not worth a note
_BANDS = np.transpose(list(SUBBANDS.values()))
_WHITE_SHARES = WHITE_SPECTRA.mean((1, 2))  # what each halving leaves of white noise


class ChannelFindings(NamedTuple):
    """One channel's part in the fields of `Findings` that have these names."""

    averaged: float
    left: float
    divergence: float


def describe_noise(
    layout: ChannelLayout, channels: Sequence[ChannelState]
) -> dict[str, PlaneNoise]:
    """Each plane's noise. The channels' noises are taken to be independent."""
    return _describe_noise(layout, channels, _spectra(layout, channels))


def _describe_noise(
    layout: ChannelLayout, channels: Sequence[ChannelState], spectra: NDArray[np.float64]
) -> dict[str, PlaneNoise]:
    shares = np.square(layout.unmix)
    parts = shares * [channel.variance for channel in channels]  # of each plane's variance
    sigmas = np.sqrt(parts.sum(1))
    scales = np.sqrt(parts @ np.mean([c.noise.spectra for c in channels], (2, 3)) / _WHITE_SHARES)
    traits = [
        (noise.trait("persistence"), noise.trait("coding"), noise.unevenness)
        for noise in (channel.noise for channel in channels)
    ]
    traits = (parts / parts.sum(1, keepdims=True) @ traits).tolist()
    bands = np.sqrt(spectra @ _BANDS).tolist()
    # The outermost knots lie beyond the picture.
    levels = np.sqrt(shares @ [channel.noise.variances[1:-1] for channel in channels]).tolist()
    knots = (channels[0].noise.scale.knots[1:-1] * layout.unmix[0, 0]).tolist()
    return {
        name: PlaneNoise(
            float(sigmas[i]),
            dict(zip(SUBBANDS, bands[i], strict=True)),
            list(zip(knots, levels[i], strict=True)),
            tuple(scales[i].tolist()),
            *traits[i],
        )
        for i, name in enumerate(layout.names)
    }


def describe(
    layout: ChannelLayout,
    channels: Sequence[ChannelState],
    found: Sequence[ChannelFindings],
    is_cut: bool,
) -> Findings:
    """The findings on a finished frame."""
    averaged, left, divergence = (
        dict(zip(layout.names, values, strict=True))
        for values in (np.square(layout.unmix) @ found).T.tolist()
    )
    spectra = _spectra(layout, channels)
    noise, by_name = (
        _describe_noise(layout, channels, spectra),
        zip(layout.names, spectra.tolist(), strict=True),
    )
    return Findings(is_cut, noise, dict(by_name), averaged, left, divergence)


def notes_on(current: FrameState) -> Iterator[Note]:
    """What the engine found in a frame and acted on, for the user."""
    if current.is_repeat:
        return
    luma, light = current.channels[0], current.light
    if luma.reading.inset:
        yield Note("Found a noisy window in a cleaner picture: measuring its noise apart.")
    if light and light.size > max(luma.variance**0.5, NOTED_LIGHT * abs(current.brightness)):
        yield Note("Found changing light: matching it between frames, and keeping it.")


def _spectra(layout: ChannelLayout, channels: Sequence[ChannelState]) -> NDArray[np.float64]:
    spectra = [channel.variance * channel.noise.spectrum.ravel() for channel in channels]
    return np.asarray(np.square(layout.unmix) @ spectra)
