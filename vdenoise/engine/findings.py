"""Put what the engine knows about channels in terms of the frame's own planes."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from vdenoise.engine.channels import Channels
from vdenoise.engine.frame_state import ChannelState
from vdenoise.frame import Findings, PlaneNoise
from vdenoise.noise.spectrum import SUBBANDS

_BANDS = np.transpose(list(SUBBANDS.values()))


class ChannelFindings(NamedTuple):
    """One channel's part in the `Findings` of the same names."""

    averaged: float
    left: float
    divergence: float


def describe_noise(channels: Channels, layers: Sequence[ChannelState]) -> dict[str, PlaneNoise]:
    """Each plane's noise. The channels' noises are taken to be independent."""
    shares = np.square(channels.unmix)
    sigmas = np.sqrt(shares @ [layer.variance for layer in layers])
    bands = np.sqrt(_spectra(channels, layers) @ _BANDS).tolist()
    # The outermost knots lie beyond the picture.
    levels = np.sqrt(shares @ [layer.noise.variances[1:-1] for layer in layers]).tolist()
    knots = (layers[0].noise.scale.knots[1:-1] * channels.unmix[0, 0]).tolist()
    return {
        name: PlaneNoise(
            float(sigmas[i]),
            dict(zip(SUBBANDS, bands[i], strict=True)),
            list(zip(knots, levels[i], strict=True)),
        )
        for i, name in enumerate(channels.names)
    }


def describe(
    channels: Channels,
    layers: Sequence[ChannelState],
    outcomes: Sequence[ChannelFindings],
    is_cut: bool,
) -> Findings:
    """The findings on a finished frame."""
    averaged, left, divergence = (
        dict(zip(channels.names, values, strict=True))
        for values in (np.square(channels.unmix) @ outcomes).T.tolist()
    )
    spectra = dict(zip(channels.names, _spectra(channels, layers).tolist(), strict=True))
    return Findings(is_cut, describe_noise(channels, layers), spectra, averaged, left, divergence)


def _spectra(channels: Channels, layers: Sequence[ChannelState]) -> NDArray[np.float64]:
    spectra = [layer.variance * layer.noise.spectrum.ravel() for layer in layers]
    return np.asarray(np.square(channels.unmix) @ spectra)
