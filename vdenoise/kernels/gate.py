"""The thresholding rule, for eight blocks at once, one to a lane.

A coefficient's gate is near 0 where its change is taken for noise, and near 1 where it is taken for
picture. Its log-odds rise with the logarithms of its own energy and its prediction's, both in units
of noise, from a bias that a small network reads off the whole block. `docs/algorithm.md` has more.
"""

from typing import NamedTuple

from vdenoise.kernels.jit import Floats, inline
from vdenoise.kernels.lanes import (
    Lanes,
    load,
    maximum,
    minimum,
    rough_exp2,
    rough_log2,
    scratch,
    splat,
    spread,
    store,
)

GROUPS = 16  # squares of 2 x 2 coefficients, whose energies describe a block
FEATURES = 2 * GROUPS + 2  # the change's groups, the prediction's, the doubt and the hint
OUTPUTS = 66  # a bias for each coefficient, and two slopes
MOST_HIDDEN = 64
# No coefficient is moved by much more than 2**(LEEWAY / 2 - 1) deviations of its noise, whatever
# the fitted weights make of a picture unlike any they have seen.
LEEWAY = 7
SURE_ODDS = 24  # log2 of the odds beyond which a gate is 1 in float32

_HIDDEN_ROWS = MOST_HIDDEN + 1


class Gate(NamedTuple):
    """A gate's weights, made ready for one noise spectrum. A layer's last row is its bias."""

    first: Floats  # (FEATURES + 1, hidden), where hidden is a multiple of 8
    second: Floats  # (hidden + 2, OUTPUTS); the doubt is an input again
    slopes: Floats  # (2, 64)
    precision: Floats  # (64,): one over each coefficient's noise variance, where the maps are 1


@inline
def _dense(inputs: Floats, weights: Floats, first: int, sums: Floats) -> None:
    """A layer's outputs from `first` on, few enough that `sums` stays in registers."""
    count = weights.shape[0] - 1
    for k in range(len(sums)):
        store(sums, (k, 0), spread(weights, (count, first + k)))
    for i in range(count):
        value = load(inputs, (i, 0))
        for k in range(len(sums)):
            store(sums, (k, 0), load(sums, (k, 0)) + value * spread(weights, (i, first + k)))


@inline
def _describe(
    change: Floats, guess: Floats, precision: Floats, scale: Lanes, size: Floats, features: Floats
) -> None:
    """Measure both blocks' energies in units of noise, as logarithms.

    The change's go to `size`, the prediction's replace `guess`, and their groups' are `features`.
    """
    store(guess, (0, 0), splat(0))  # brightness says nothing about detail
    for group in range(GROUPS):
        changed, guessed = splat(1), splat(1)
        for member in range(4):
            k = 16 * (group // 4) + 2 * (group % 4) + 8 * (member // 2) + member % 2
            unit, c, g = scale * spread(precision, k), load(change, (k, 0)), load(guess, (k, 0))
            c, g = c * c * unit, g * g * unit
            store(size, (k, 0), rough_log2(c + 1))
            store(guess, (k, 0), rough_log2(g + 0.5))
            changed, guessed = changed + c, guessed + g
        store(features, (group, 0), rough_log2(changed))
        store(features, (GROUPS + group, 0), rough_log2(guessed))


@inline
def threshold(
    change: Floats, guess: Floats, own: Lanes, other: Lanes, hint: Lanes, gate: Gate
) -> tuple[Lanes, Lanes]:
    """Scale each coefficient of `change` by its gate, and return the gates' mean and mean square.

    `guess` holds the prediction's coefficients, and is used up. `own` and `other` are the noise
    variances of the noisy block and of the prediction.
    """
    size, features, hidden = scratch(64), scratch(FEATURES), scratch(_HIDDEN_ROWS)
    sums, slopes, biases = scratch(8), scratch(2), scratch(64)
    scale = 1 / own
    doubt = rough_log2(other * scale + 0.01)
    _describe(change, guess, gate.precision, scale, size, features)
    store(features, (2 * GROUPS, 0), doubt)
    store(features, (2 * GROUPS + 1, 0), hint)

    for first in range(0, gate.first.shape[1], 8):
        _dense(features, gate.first, first, sums)
        for k in range(8):
            store(hidden, (first + k, 0), maximum(load(sums, (k, 0)), 0))
    store(hidden, (gate.first.shape[1], 0), doubt)
    _dense(hidden, gate.second, 64, slopes)
    for first in range(0, 64, 8):
        _dense(hidden, gate.second, first, sums)
        for k in range(8):
            store(biases, (first + k, 0), load(sums, (k, 0)))

    own_slope, guess_slope = load(slopes, (0, 0)), load(slopes, (1, 0))
    shares, squares = splat(0), splat(0)
    for k in range(64):
        log_energy = load(size, (k, 0))
        log_odds = load(biases, (k, 0)) + (own_slope + spread(gate.slopes, (0, k))) * log_energy
        log_odds += (guess_slope + spread(gate.slopes, (1, k))) * load(guess, (k, 0))
        odds_for = rough_exp2(minimum(maximum(log_odds, log_energy - LEEWAY), SURE_ODDS))
        share = odds_for / (odds_for + 1)
        store(change, (k, 0), share * load(change, (k, 0)))
        shares, squares = shares + share, squares + share * share
    return shares * (1 / 64), squares * (1 / 64)
