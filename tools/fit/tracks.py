"""What the gates are fitted on: noisy clips, with each frame's estimated noise."""

from typing import NamedTuple

import numpy as np

from tools.fit.cases import NOISES, draw_case
from vdenoise.compute.planes import ComputeContext
from vdenoise.engine.channels import ChannelLayout
from vdenoise.engine.forward import ForwardPass
from vdenoise.frame import NO_CONTROLS
from vdenoise.kernels.maps import SQUARE
from vdenoise.settings import Settings

SIDE, STILL_SIDE, KEPT_SIDE = 176, 256, 128  # the noise is estimated on more than is kept
DEMANDING_SHARE = 0.5
# More is fresh than for the estimator: that is where the gates have most to gain by averaging.
GATE_NOISES = NOISES | {"white": (0.45, (3, 35), 0.08)}


class Track(NamedTuple):
    """One channel of a clip. Each field has one item for each frame, or each clip and frame.

    `usual` is the error that the package's `live` gates leave, which losses are relative to.
    """

    clean: np.ndarray
    noisy: np.ndarray
    variances: np.ndarray
    spectra: np.ndarray
    traits: np.ndarray
    usual: np.ndarray


class Unprobed(ForwardPass):
    """A forward pass without SURE-LET's probes."""

    def _is_probe_due(self, *arguments):
        return False


def draw_tracks(rng, footage, count):
    """Luma and one chroma channel of a case, as far as its first scene goes, without repeats."""
    case = draw_case(
        rng,
        footage,
        SIDE if count > 1 else STILL_SIDE,
        count,
        is_demanding=rng.random() < DEMANDING_SHARE,
        noises=GATE_NOISES,
    )
    layout = ChannelLayout(case.clean[0], ComputeContext())
    engine, frames = Unprobed(Settings("live", threads=1), layout), []
    for clean, noisy in zip(case.clean, case.noisy, strict=True):
        begun = engine.begin(noisy, NO_CONTROLS)
        state, revised = engine.complete(begun), begun.revised
        if frames and state.starts_scene:
            break
        if revised:
            frames[0] = frames[0][0], revised
        if not state.is_repeat:
            frames.append((clean, state))
    return [_track(layout, frames, index) for index in (0, rng.integers(1, 3))]


def _track(layout, frames, index):
    rows, errors = [], []
    for time, (clean, state) in enumerate(frames):
        channel, truth, planes = (
            state.channels[index],
            layout.split(clean),
            layout.split(state.frame),
        )
        if time % 8 == min(4, len(frames) - 1):
            result = channel.shrunk(state.channels[0].shrunk() if index else None).plane
            errors.append(np.mean(np.square(result.picture - truth[index].picture)))
        side = KEPT_SIDE >> channel.subsampling[0]
        pictures = (
            each[index].picture[:side, :side].astype(np.float16) for each in (truth, planes)
        )
        variances = channel.variances[: side // SQUARE, : side // SQUARE]
        rows.append((*pictures, variances, channel.noise.spectra, channel.thresholder.traits))
    return Track(*map(np.array, zip(*rows, strict=True)), np.full(len(rows), np.mean(errors)))
