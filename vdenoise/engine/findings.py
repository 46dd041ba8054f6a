"""Put what the engine knows about channels in terms of the frame's own planes."""

from collections.abc import Sequence

import numpy as np

from vdenoise.engine.channels import Channels
from vdenoise.engine.shot import Layer
from vdenoise.frame import Findings, PlaneNoise
from vdenoise.noise.spectrum import SUBBANDS


def describe_noise(channels: Channels, layers: Sequence[Layer]) -> dict[str, PlaneNoise]:
    """Each plane's noise. The channels' noises are taken to be independent."""
    shares = np.square(channels.unmix)
    sigmas = np.sqrt(shares @ [layer.variance for layer in layers])
    spectra = shares @ [layer.variance * layer.noise.spectrum.ravel() for layer in layers]
    bands = np.sqrt(spectra @ np.transpose(list(SUBBANDS.values()))).tolist()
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
    layers: Sequence[Layer],
    is_cut: bool,
    left: Sequence[float],
    followed: Sequence[float],
) -> Findings:
    """The findings, given each channel's error variance and the share of noise that it follows."""

    def by_plane(variances: Sequence[float]) -> dict[str, float]:
        values = np.square(channels.unmix) @ np.array(variances)
        return dict(zip(channels.names, values.tolist(), strict=True))

    divergence = [share * layer.variance for share, layer in zip(followed, layers, strict=True)]
    return Findings(is_cut, describe_noise(channels, layers), by_plane(left), by_plane(divergence))
