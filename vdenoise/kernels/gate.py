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
MOST_FEATURES = 2 + 2 * GROUPS  # the doubt, the hint, the change's groups, the prediction's
MOST_HIDDEN = 64
# No coefficient is moved by much more than 2**(LEEWAY / 2 - 1) deviations of its noise, whatever
# the fitted weights make of a picture unlike any they have seen.
LEEWAY = 7
SURE_ODDS = 24  # log2 of the odds beyond which a gate is 1 in float32

_HIDDEN_ROWS = MOST_HIDDEN + 1


class Gate(NamedTuple):
    """A gate's weights, made ready for one noise spectrum. A layer's last row is its bias.

    The layers' sizes choose between accuracy and speed. With 16 features fewer, the prediction is
    not looked at. The outputs are two slopes after either 64 biases, or 16 that groups share.
    """

    first: Floats  # (features + 1, hidden), where hidden is a multiple of 8
    second: Floats  # (hidden + 2, outputs); the doubt is an input again
    terms: Floats  # (3, 64): what each coefficient adds to the two slopes and the bias
    precision: Floats  # (64,): one over each coefficient's noise variance, where the maps are 1


@inline
def reads_prediction(gate: Gate) -> bool:
    """Whether `threshold` needs the prediction's coefficients."""
    return len(gate.first) > MOST_FEATURES


@inline
def _coefficient(group: int, member: int) -> int:
    return 16 * (group // 4) + 2 * (group % 4) + 8 * (member // 2) + member % 2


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
    block: Floats, precision: Floats, scale: Lanes, logs: Floats, features: Floats, first: int
) -> None:
    """Measure a block in units of noise: the log-energy of each coefficient, and of each group."""
    for group in range(GROUPS):
        total = splat(-3)
        for member in range(4):
            k = _coefficient(group, member)
            value = load(block, (k, 0))
            energy = value * value * (scale * spread(precision, k)) + 1
            store(logs, (k, 0), rough_log2(energy))
            total += energy
        store(features, (first + group, 0), rough_log2(total))


@inline
def _read_context(features: Floats, gate: Gate, slopes: Floats, biases: Floats) -> None:
    """Run the network."""
    sums, hidden = scratch(8), scratch(_HIDDEN_ROWS)
    for first in range(0, gate.first.shape[1], 8):
        _dense(features, gate.first, first, sums)
        for k in range(8):
            store(hidden, (first + k, 0), maximum(load(sums, (k, 0)), 0))
    store(hidden, (gate.first.shape[1], 0), load(features, (0, 0)))
    for first in range(0, gate.second.shape[1] - 2, 8):
        _dense(hidden, gate.second, first, sums)
        for k in range(8):
            store(biases, (first + k, 0), load(sums, (k, 0)))
    _dense(hidden, gate.second, gate.second.shape[1] - 2, slopes)


@inline
def threshold(
    change: Floats, guess: Floats, own: Lanes, other: Lanes, hint: Lanes, gate: Gate
) -> tuple[Lanes, Lanes]:
    """Scale each coefficient of `change` by its gate, and return the gates' mean and mean square.

    `guess` holds the prediction's coefficients, and is used up. `own` and `other` are the noise
    variances of the noisy block and of the prediction.
    """
    logs, features, slopes, biases = scratch(64), scratch(MOST_FEATURES), scratch(2), scratch(64)
    scale = 1 / own
    store(features, (0, 0), rough_log2(other * scale + 0.01))
    store(features, (1, 0), hint)
    _describe(change, gate.precision, scale, logs, features, 2)
    if reads_prediction(gate):
        store(guess, (0, 0), splat(0))  # brightness says nothing about detail
        _describe(guess, gate.precision, scale, guess, features, 2 + GROUPS)
    _read_context(features, gate, slopes, biases)

    own_slope, guess_slope = load(slopes, (0, 0)), load(slopes, (1, 0))
    shares, squares = splat(0), splat(0)
    for group in range(GROUPS):
        for member in range(4):
            k = _coefficient(group, member)
            log_odds = load(biases, (k if gate.second.shape[1] > 64 else group, 0))
            log_energy = load(logs, (k, 0))
            log_odds += (own_slope + spread(gate.terms, (0, k))) * log_energy
            if reads_prediction(gate):
                log_odds += (guess_slope + spread(gate.terms, (1, k))) * load(guess, (k, 0))
            log_odds = maximum(log_odds + spread(gate.terms, (2, k)), log_energy - LEEWAY)
            odds = rough_exp2(minimum(log_odds, SURE_ODDS))
            share = odds / (odds + 1)
            store(change, (k, 0), share * load(change, (k, 0)))
            shares, squares = shares + share, squares + share * share
    return shares * (1 / 64), squares * (1 / 64)
