"""Estimate a noise model from one frame's sample, with networks fitted on simulated cameras.

1. A network reads each place's energies, and gives the level of noise there and how much say that
   has. The weighted means by brightness and by position are the model's variances and gains. A
   second round, in which each place is set against those means, corrects them.
2. It then weighs the places again, once for each scale, by how well they show the noise alone.
3. A second network reads the weighted mean energies, and gives the spectra and the traits.
4. The networks lean toward even noise. Where it is fresh, the differences measure it without that
   bias, so they get the last word on how it follows brightness.
5. Dense texture at rest looks like noise that lasts. If that would be stronger or stiller than any
   camera's, the differences are read alone.

Energies are relative to the sample's own, so depth and range do not matter. `tools/fit` has the
twin that is fitted.
"""

import math
from functools import cache
from importlib.resources import files
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from vdenoise.kernels.dense import dense
from vdenoise.kernels.jit import F, Floats
from vdenoise.kernels.warp import CELL
from vdenoise.noise.brightness import KNOTS, Scale
from vdenoise.noise.model import GRID, TRAITS, NoiseModel, tents, trust_in
from vdenoise.noise.sampling import SAMPLED_SCALES, Sample
from vdenoise.noise.spectrum import SCALES

Kind = Literal["luma", "chroma", "subsampled chroma"]

WEIGHTS = files(__package__) / "estimator.npz"
LEAST_ENERGY = 2.0**-12  # of the sample's typical one, so that flat blocks have a logarithm
USUAL_PLACES = 384  # beyond this many, the networks have not seen what more places are worth
MOST_LOG = 12  # no level, say or spectrum goes further than this from 1, in its logarithm
BELIEVED_EXCESS = 0.3  # missed motion only ever raises differences, so a rise counts less
LASTING = 3  # noise lasts if it has this many times the variance that the differences show
FROZEN, UNCODED = 10, 0.2  # only a codec makes it so many times, and then shows more coding
DOUBTS = (0.01, 1.5)  # the least and the most
# A knot borrows the evidence of its neighbours, the less the further they are.
KNOT_TIES = np.exp(-2 * np.abs(np.subtract.outer(*[np.arange(KNOTS, dtype=np.float32)] * 2)))


def _interpolation(frequencies: tuple[int, ...]) -> Floats:
    """From values at these frequencies each way, to all 64."""
    rows = np.array([np.interp(range(CELL), frequencies, u) for u in np.eye(len(frequencies))])
    return np.kron(rows, rows).astype(np.float32)


# The networks give the logarithm of the finest spectrum at 25 points, and of the others at 16.
FINE_POINTS, COARSE_POINTS = _interpolation((0, 1, 3, 5, 7)), _interpolation((0, 2, 5, 7))
SPECTRUM_POINTS = len(FINE_POINTS) + (SCALES - 1) * len(COARSE_POINTS)


@cache
def load_weights() -> dict[str, Floats]:
    """Each layer's matrix under its name, and its bias under `NAME.bias`."""
    with WEIGHTS.open("rb") as file:
        return dict(np.load(file))


def relative_energies(sample: Sample, floor: float) -> tuple[Floats, float]:
    """Each place's energies in one row, over their typical value, and that value."""
    typical = float(np.exp(np.log(sample.whole[1] / 63 + floor).mean()))
    energies = sample.energies.reshape(len(sample.nodes), -1) * np.float32(1 / typical)
    energies += LEAST_ENERGY
    return energies, typical


def conditions(sample: Sample, kind: Kind) -> Floats:
    """What the networks are told of the whole sample."""
    size = np.log(min(len(sample.nodes) / USUAL_PLACES, 1)) / 2
    return np.array([sample.is_single, kind != "luma", kind == "subsampled chroma", size], "f4")


def positions(sample: Sample) -> Floats:
    """Each place's row and column in the grid of gains."""
    return np.asarray(sample.nodes * (CELL * (GRID - 1) / np.array(sample.size)), np.float32)


def estimate(
    sample: Sample, scale: Scale, kind: Kind, floor: float, most_lasting: float = math.inf
) -> NoiseModel:
    """The noise that one sample shows.

    No variance is put below `floor`, and noise that lasts is not believed above `most_lasting`.
    """
    found = _read(sample, scale, kind, floor)
    variance = found.variance_at(sample.brightness).mean()
    fresh = np.sort(sample.whole[0])[len(sample.nodes) // 2] / 63
    is_too_strong = variance > max(LASTING * fresh, most_lasting)
    is_too_still = variance > FROZEN * fresh and found.trait("coding") < UNCODED
    is_texture = not sample.is_single and (is_too_strong or is_too_still)
    return _read(sample.fresh(), scale, kind, floor) if is_texture else found


def _read(sample: Sample, scale: Scale, kind: Kind, floor: float) -> NoiseModel:
    weights, told = load_weights(), conditions(sample, kind)
    energies, typical = relative_energies(sample, floor)

    hidden = _layer("place", np.log(energies), told @ weights["conditions"])
    hidden = _layer("context", hidden, _mean(hidden) @ weights["picture"])
    knots, grid = tents(scale.place(sample.brightness), KNOTS), tents(positions(sample).T, GRID)
    guess = _fit_levels(knots, grid, _layer("level", hidden, least=-MOST_LOG))
    review = _layer("review", np.column_stack([hidden, guess[2], guess[2] - guess[2].mean()]))
    change = _fit_levels(knots, grid, _layer("change", review, least=-MOST_LOG))
    curve, gains, levels = map(np.add, guess, change)

    hidden = _layer("weigh", np.column_stack([hidden, levels]))
    says = _softmax(_layer("say", hidden, least=-MOST_LOG)[:, : SAMPLED_SCALES + 1].T)
    means = _product(says[:-1] * np.exp(-levels), energies).reshape(*[SAMPLED_SCALES] * 2, -1)
    logs = np.log(means.diagonal().T.ravel())

    summary = np.concatenate([logs, says[-1] @ hidden, _mean(hidden), told])[None]
    outputs = _layer(
        "output", np.hstack([_layer("second", _layer("first", summary)), summary]), least=-MOST_LOG
    )
    spectra, traits = _read_outputs(outputs[0].clip(max=MOST_LOG))
    if not sample.is_single and (trust := trust_in(traits)):
        curve += np.float32(trust) * _misfit(sample, knots, levels, says[0], floor)
    mean = spectra[0].mean()
    variances = np.maximum(np.exp(curve) * np.float32(typical * mean), np.float32(floor))
    traits[:2] *= not sample.is_single
    return NoiseModel(spectra / mean, variances, scale, np.exp(gains).reshape(GRID, GRID), traits)


def _fit_levels(knots: Floats, grid: Floats, outputs: Floats) -> tuple[Floats, Floats, Floats]:
    """Log levels by brightness, what is left of them by position, and their sum at each place."""
    levels, says, (down, across) = outputs[:, 0].clip(max=MOST_LOG), _softmax(outputs[:, 1]), grid
    curve = (KNOT_TIES @ ((says * levels) @ knots)) / (KNOT_TIES @ (says @ knots))
    by_brightness = knots @ curve
    weighted = down.T * says
    gains = (weighted * (levels - by_brightness)) @ across
    gains /= weighted @ across + load_weights()["evenness"]
    return curve, gains, by_brightness + np.einsum("ng,ng->n", down @ gains, across)


def _misfit(sample: Sample, knots: Floats, levels: Floats, says: Floats, floor: float) -> Floats:
    """At each knot, by how much the differences exceed the levels, in logarithms around 0."""
    ratios = (sample.whole[0] + floor) * np.exp(-levels)
    ratios /= says @ ratios
    logs = np.log((KNOT_TIES @ ((says * ratios) @ knots)) / (KNOT_TIES @ (says @ knots)))
    logs = np.minimum(logs, BELIEVED_EXCESS * logs)
    return np.asarray(logs - np.log(says @ knots @ np.exp(logs)))  # the level stays the same


def _read_outputs(outputs: Floats) -> tuple[Floats, Floats]:
    """The spectra, whose finest has yet to be given a mean of 1, and the traits."""
    fine, coarse = outputs[: len(FINE_POINTS)], outputs[len(FINE_POINTS) : SPECTRUM_POINTS]
    logs = np.vstack([fine @ FINE_POINTS, coarse.reshape(SCALES - 1, -1) @ COARSE_POINTS])
    traits = outputs[SPECTRUM_POINTS:][: len(TRAITS)]
    traits = np.concatenate([traits[:3].clip(0, 1), np.exp(traits[3:]).clip(*DOUBTS)])
    return np.exp(logs).reshape(SCALES, CELL, CELL), traits


def _layer(name: str, inputs: Floats, more_bias: Floats | float = 0, least: float = 0) -> Floats:
    weights = load_weights()
    return _product(inputs, weights[name], weights[f"{name}.bias"] + more_bias, least)


def _product(left: Floats, right: Floats, bias: Floats | None = None, least: float = 0) -> Floats:
    out = np.empty((len(left), right.shape[1]), np.float32)
    bias = np.zeros(right.shape[1], np.float32) if bias is None else bias
    dense(np.ascontiguousarray(left), right, bias, F(least), out)
    return out


def _mean(hidden: Floats) -> Floats:
    return np.asarray(_product(np.full((1, len(hidden)), 1 / len(hidden), np.float32), hidden)[0])


def _softmax(logs: NDArray[np.float32]) -> Floats:
    says = np.exp(np.minimum(logs, MOST_LOG))
    return np.asarray(says / says.sum(-1, keepdims=True))
