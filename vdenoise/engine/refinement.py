"""A learned correction for a single image, or any frame that has no neighbour in its scene.

A small U-Net sees what thresholding kept and what it removed, in all channels at once and in units
of the noise. What it gives is added to the result. `tools/fit` has the twin that is fitted.
"""

from collections.abc import Sequence
from functools import cache
from itertools import product

import numpy as np

from vdenoise.compute.planes import PaddedPlane
from vdenoise.engine import gates
from vdenoise.engine.frame_state import ChannelState
from vdenoise.kernels.dense import convolve
from vdenoise.kernels.jit import F, Floats
from vdenoise.kernels.maps import SQUARE

WEIGHTS = gates.WEIGHTS / "refinement.npz"
CHANNELS = 3  # a grey image's other two are 0
STRIDE = 8  # of the network's coarsest level, in samples
TILE, HALO = 512, 40  # in samples. The network sees no further than the halo
DETAIL_SCALES = (2, 4)  # luma's detail is what so many halvings would lose, and chroma's likewise
LIMIT = 4  # no correction is greater, in deviations of the noise


@cache
def load_weights() -> dict[str, Floats]:
    """Each layer's weights under its name, and its bias under `NAME.bias`."""
    with WEIGHTS.open("rb") as file:
        return {name: values.astype(np.float32) for name, values in np.load(file).items()}


class Inputs:
    """What the network sees of an image, given each channel's thresholded plane."""

    def __init__(self, channels: Sequence[ChannelState], results: Sequence[PaddedPlane]) -> None:
        self._channels = channels
        self._noisy = [each.estimate.plane.picture for each in channels]
        self._results = [each.picture for each in results]
        self._bases = [_smoothed(p, DETAIL_SCALES[i > 0]).picture for i, p in enumerate(results)]
        self._luma_base = _smoothed(results[0], DETAIL_SCALES[1]).picture
        luma, chroma = (channels[index].noise for index in (0, -1))
        spectra = luma.spectra.mean((1, 2)), chroma.spectra.mean((1, 2))
        ratios = [each.variance / channels[0].variance for each in channels[1:]] or [1e-3] * 2
        logs = np.log([*ratios, *(8 * each[2] for each in spectra)]).clip(-6, 6) / 2
        self._traits = [*logs, luma.trait("doubt"), chroma.trait("coarse doubt"), 1]

    def cut(self, rows: range, columns: range) -> tuple[Floats, Floats]:
        """The inputs at half size, and the noise's deviations at full size, channels last."""
        deviations = np.zeros((len(rows), len(columns), CHANNELS), np.float32)
        planes = np.zeros((len(rows), len(columns), 2 * CHANNELS), np.float32)

        def take(values: Floats, index: int, step: int = 1) -> Floats:
            down, across = (step << each for each in self._channels[index].subsampling)
            lines = values.take(np.array(rows) // down, 0, mode="clip")
            return np.asarray(lines.take(np.array(columns) // across, 1, mode="clip"))

        for index, channel in enumerate(self._channels):
            gain = channel.thresholder.spectra[0].mean()  # the strength, squared
            deviation = np.sqrt(gain * take(channel.estimate.variance, index, SQUARE))
            stages = self._noisy, self._results, self._bases
            noisy, result, base = (take(each[index], index) for each in stages)
            deviations[..., index], planes[..., index] = deviation, (noisy - result) / deviation
            planes[..., CHANNELS + index] = _compressed((result - base) / deviation)
        band = take(self._bases[0], 0) - take(self._luma_base, 0)
        band = _compressed(np.divide(3 * band, deviations[..., 0]))[::2, ::2, None]
        traits = np.broadcast_to(
            np.array(self._traits, np.float32), (*band.shape[:2], len(self._traits))
        )
        return np.concatenate([fold(planes), band, traits], 2), deviations


def _smoothed(plane: PaddedPlane, halvings: int) -> PaddedPlane:
    return _smoothed(plane.half, halvings - 1).doubled(plane) if halvings else plane


def _compressed(values: Floats) -> Floats:
    """Much the same near 0, and growing like a root far from it."""
    return np.asarray(values / np.sqrt(1 + np.abs(values)))


def fold(picture: Floats) -> Floats:
    """Half the size, with each square of four places side by side in the channels."""
    height, width, _ = picture.shape
    squares = picture.reshape(height // 2, 2, width // 2, -1).swapaxes(1, 2)
    return squares.reshape(height // 2, width // 2, -1)


def unfold(picture: Floats) -> Floats:
    """The inverse of `fold`."""
    height, width, _ = picture.shape
    return picture.reshape(height, width, 2, -1).swapaxes(1, 2).reshape(2 * height, 2 * width, -1)


def run_network(inputs: Floats) -> Floats:
    """The correction at full size, in deviations of the noise."""
    half = _layer("half", inputs)
    quarter = _layer("quarter", _layer("to_quarter", fold(half)))
    eighth = _layer("eighth_again", _layer("eighth", _layer("to_eighth", fold(quarter))))
    quarter = _layer("quarter_again", quarter + unfold(_layer("from_eighth", eighth, -np.inf)))
    half = _layer("half_again", half + unfold(_layer("from_quarter", quarter, -np.inf)))
    return unfold(_layer("output", half, -LIMIT)[..., : 4 * CHANNELS].clip(max=LIMIT))


def _layer(name: str, inputs: Floats, least: float = 0) -> Floats:
    weights, bias = load_weights()[name], load_weights()[f"{name}.bias"]
    out, reach = np.empty((*inputs.shape[:2], len(bias)), np.float32), len(weights) // 2
    padded = np.ascontiguousarray(np.pad(inputs, [(reach, reach), (reach, reach), (0, 0)]))
    convolve(padded, weights, bias, F(least), out)
    return out


def refine(channels: Sequence[ChannelState], results: Sequence[PaddedPlane]) -> list[PaddedPlane]:
    """The thresholded planes, corrected. Their means stay the same."""
    inputs, compute = Inputs(channels, results), results[0].compute
    size = [-(-each // STRIDE) * STRIDE for each in results[0].stored.shape]
    corrections = np.empty((*size, CHANNELS), np.float32)

    def correct(corner: tuple[int, ...]) -> None:
        rows, columns = (
            range(max(start - HALO, 0), min(start + TILE + HALO, end))
            for start, end in zip(corner, size, strict=True)
        )
        seen, deviations = inputs.cut(rows, columns)
        top, left = corner
        found = (run_network(seen) * deviations)[top - rows.start :, left - columns.start :]
        corrections[top : top + TILE, left : left + TILE] = found[:TILE, :TILE]

    compute.workers.map(correct, list(product(*(range(0, end, TILE) for end in size))))
    refined = []
    for index, (channel, result) in enumerate(zip(channels, results, strict=True)):
        down, across = (1 << each for each in channel.subsampling)
        squares = corrections[..., index].reshape(size[0] // down, down, -1, across)
        correction = squares.mean((1, 3))[: result.height, : result.width]
        corrected = result.picture + (correction - correction.mean())
        refined.append(compute.pad(corrected, result.storage))
    return refined
