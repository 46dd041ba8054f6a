"""The thresholding rule, for eight blocks at once, one to a lane.

A coefficient's gate is near 0 where its change is taken for noise, and near 1 where it is taken for
picture. Its log-odds rise with the logarithms of its own energy and its prediction's, both in units
of noise, from a bias that a small network reads off the whole block. `docs/algorithm.md` has more.

A block is a scratch array whose row 8 * u + v holds frequency u down and v across. It comes and
goes transformed across only, so that each column can be measured while it is still in registers.
"""

from typing import NamedTuple

import numpy as np

from vdenoise.kernels.jit import F, Floats, inline
from vdenoise.kernels.lanes import (
    Lanes,
    from_bits,
    load,
    maximum,
    minimum,
    scratch,
    splat,
    spread,
    sqrt,
    store,
    to_bits,
)
from vdenoise.kernels.transform import SCALES, SIZE, forward, inverse, load_eight, store_eight

GROUPS = 16  # squares of 2 x 2 coefficients, whose energies describe a block
MOST_FEATURES = 2 + 2 * GROUPS  # the doubt, the hint, the change's groups, the prediction's
MOST_HIDDEN = 64
TRAITS = 10  # numbers that describe a whole plane; the first is its noise's persistence
# No coefficient is moved by much more than 2**(LEEWAY / 2 - 1) deviations of its noise, whatever
# the fitted weights make of a picture unlike any they have seen.
LEEWAY = 7
SURE_ODDS = 24  # log2 of the odds beyond which a gate is 1 in float32
OCTAVE, BIAS = 2.0**23, 127  # `to_bits(x)` is about OCTAVE * (BIAS + log2(x))

_HIDDEN_ROWS = MOST_HIDDEN + 1


class Gate(NamedTuple):
    """A gate's weights. A layer's last row is its bias.

    The layers' sizes choose between accuracy and speed. With 16 features fewer, the prediction is
    not looked at. The outputs are two slopes after either 64 biases, or 16 that groups share.
    """

    first: Floats  # (features + 1, hidden), where hidden is a multiple of 8
    tilt: Floats  # (16 + TRAITS, hidden): how the spectrum's shape and the traits move that bias
    gains: Floats  # (TRAITS, 16): how the traits move the log2 of each group's noise variance
    second: Floats  # (hidden + 2, outputs); the doubt is an input again
    terms: Floats  # (3, 64): what each coefficient adds to the two slopes and the bias


def in_bits(gate: Gate) -> Gate:
    """The gate as the kernels take it: from energies' `to_bits`, to the odds'."""
    second, terms = gate.second.astype(np.float64), gate.terms.astype(np.float64)
    slopes = 2 if len(gate.first) > MOST_FEATURES else 1
    second[:, :-2] = OCTAVE * (second[:, :-2] - BIAS * second[:, -2:][:, :slopes].sum(1)[:, None])
    terms[2] = OCTAVE * (terms[2] + BIAS - BIAS * terms[:slopes].sum(0))
    if second.shape[1] > 64:
        second[-1, :64] += terms[2]
    return gate._replace(second=second.astype(np.float32), terms=terms.astype(np.float32))


@inline
def reads_prediction(gate: Gate) -> bool:
    """Whether `threshold` needs the prediction's coefficients."""
    return len(gate.first) > MOST_FEATURES


@inline
def tune(gate: Gate, spectrum: Floats, traits: Floats, tuning: Floats) -> None:
    """Fill 24 rows of `tuning` with what `threshold` needs to know of the plane's noise.

    Eight rows each hold what takes the change's coefficients to units of noise, the same for the
    prediction's, and the first layer's bias.
    """
    logs = scratch(2).reshape(GROUPS)
    logs[:] = 0
    for u in range(SIZE):
        for v in range(SIZE):
            group, gain = u // 2 * 4 + v // 2, F(0)
            for trait in range(TRAITS):
                gain += traits[trait] * gate.gains[trait, group]
            deviation = np.sqrt(spectrum[u, v] * np.exp2(gain))
            tuning[u, v] = tuning[8 + u, v] = SCALES[u] * SCALES[v] / deviation
            logs[group] += spectrum[u, v]
    tuning[8, 0] = 0  # brightness says nothing about detail
    mean = F(0)
    for group in range(GROUPS):
        logs[group] = np.log2(logs[group])
        mean += logs[group] / F(GROUPS)
    for unit in range(gate.first.shape[1]):
        bias = gate.first[-1, unit]
        for group in range(GROUPS):
            bias += (logs[group] - mean) * gate.tilt[group, unit]
        for trait in range(TRAITS):
            bias += traits[trait] * gate.tilt[GROUPS + trait, unit]
        tuning[16 + unit // 8, unit % 8] = bias


@inline
def _log2(value: Lanes) -> Lanes:
    return to_bits(value) * (1 / OCTAVE) - BIAS


@inline
def _energy(value: Lanes, tuning: Floats, row: int, v: int, unit: Lanes, logs: Floats) -> Lanes:
    """One more than a coefficient's energy in units of noise. Its bits go to `logs`."""
    value *= unit * spread(tuning, (row, v))
    energy = value * value + 1
    store(logs, (SIZE * (row & 7) + v, 0), to_bits(energy))
    return energy


@inline
def _describe_column(
    block: Floats, v: int, tuning: Floats, row: int, unit: Lanes, logs: Floats
) -> tuple[Lanes, Lanes, Lanes, Lanes]:
    """Transform a column down, and return the energies of its pairs of coefficients."""
    x = forward(load_eight(block, v, 0, SIZE, 0))
    store_eight(block, v, SIZE, x)
    return (
        _energy(x[0], tuning, row, v, unit, logs) + _energy(x[1], tuning, row + 1, v, unit, logs),
        _energy(x[2], tuning, row + 2, v, unit, logs)
        + _energy(x[3], tuning, row + 3, v, unit, logs),
        _energy(x[4], tuning, row + 4, v, unit, logs)
        + _energy(x[5], tuning, row + 5, v, unit, logs),
        _energy(x[6], tuning, row + 6, v, unit, logs)
        + _energy(x[7], tuning, row + 7, v, unit, logs),
    )


@inline
def _describe(
    block: Floats, tuning: Floats, row: int, unit: Lanes, logs: Floats, features: Floats, first: int
) -> None:
    """Measure a block in units of noise: the log-energy of each coefficient, and of each group."""
    for pair in range(4):
        left = _describe_column(block, 2 * pair, tuning, row, unit, logs)
        right = _describe_column(block, 2 * pair + 1, tuning, row, unit, logs)
        for u in range(4):
            store(features, (first + 4 * u + pair, 0), _log2(left[u] + right[u] - 3))


@inline
def _dense(inputs: Floats, weights: Floats, first: int, sums: Floats) -> None:
    """Add eight of a layer's outputs, from `first` on, to `sums`, which stays in registers."""
    for i in range(weights.shape[0] - 1):
        value = load(inputs, (i, 0))
        for k in range(8):
            store(sums, (k, 0), load(sums, (k, 0)) + value * spread(weights, (i, first + k)))


@inline
def _read_context(features: Floats, gate: Gate, tuning: Floats, outputs: Floats) -> None:
    """Run the network."""
    sums, hidden = scratch(8), scratch(_HIDDEN_ROWS)
    for first in range(0, gate.first.shape[1], 8):
        for k in range(8):
            store(sums, (k, 0), spread(tuning, (16 + first // 8, k)))
        _dense(features, gate.first, first, sums)
        for k in range(8):
            store(hidden, (first + k, 0), maximum(load(sums, (k, 0)), 0))
    store(hidden, (gate.first.shape[1], 0), load(features, (0, 0)))
    last, biases = len(gate.second) - 1, gate.second.shape[1] - 2
    own, guess = spread(gate.second, (last, biases)), spread(gate.second, (last, biases + 1))
    for i in range(last):
        own += load(hidden, (i, 0)) * spread(gate.second, (i, biases))
        guess += load(hidden, (i, 0)) * spread(gate.second, (i, biases + 1))
    store(outputs, (biases, 0), own)
    store(outputs, (biases + 1, 0), guess)
    for first in range(0, biases, 8):
        for k in range(8):
            store(sums, (k, 0), spread(gate.second, (last, first + k)))
        _dense(hidden, gate.second, first, sums)
        for k in range(8):
            store(outputs, (first + k, 0), load(sums, (k, 0)))


@inline
def _apply(
    change: Floats,
    logs: Floats,
    guess: Floats,
    outputs: Floats,
    terms: Floats,
    is_shared: bool,
    has_guess: bool,
) -> tuple[Lanes, Lanes]:
    """Gate the coefficients, and transform the columns back. The two flags must be constants."""
    count = GROUPS if is_shared else 64
    own_slope, guess_slope = load(outputs, (count, 0)), load(outputs, (count + 1, 0))
    shares, squares = splat(0), splat(0)
    for u in range(SIZE):
        for v in range(SIZE):
            k = SIZE * u + v
            if is_shared:
                log_odds = load(outputs, (u // 2 * 4 + v // 2, 0)) + spread(terms, 128 + k)
            else:
                log_odds = load(outputs, (k, 0))
            log_energy = load(logs, (k, 0))
            log_odds += (own_slope + spread(terms, k)) * log_energy
            if has_guess:
                log_odds += (guess_slope + spread(terms, 64 + k)) * load(guess, (k, 0))
            log_odds = maximum(log_odds, log_energy - OCTAVE * LEEWAY)
            odds = from_bits(minimum(log_odds, OCTAVE * (BIAS + SURE_ODDS)))
            share = odds / (odds + 1)
            store(change, (k, 0), share * load(change, (k, 0)))
            shares, squares = shares + share, squares + share * share
    for v in range(SIZE):
        store_eight(change, v, SIZE, inverse(load_eight(change, v, 0, SIZE, 0)))
    return shares * (1 / 64), squares * (1 / 64)


@inline
def threshold(
    change: Floats, guess: Floats, own: Lanes, other: Lanes, hint: Lanes, gate: Gate, tuning: Floats
) -> tuple[Lanes, Lanes]:
    """Scale each coefficient of `change` by its gate, and return the gates' mean and mean square.

    `guess` is the prediction's block, and is used up. `own` and `other` are the noise variances of
    the noisy block and of the prediction.
    """
    logs, features, outputs = scratch(64), scratch(MOST_FEATURES), scratch(66)
    scale = 1 / own
    unit, terms = sqrt(scale), gate.terms.reshape(192)
    store(features, (0, 0), _log2(other * scale + 0.01))
    store(features, (1, 0), hint)
    _describe(change, tuning, 0, unit, logs, features, 2)
    if reads_prediction(gate):
        _describe(guess, tuning, 8, unit, guess, features, 2 + GROUPS)
    _read_context(features, gate, tuning, outputs)
    if not reads_prediction(gate):
        return _apply(change, logs, guess, outputs, terms, True, False)
    if gate.second.shape[1] < 64:
        return _apply(change, logs, guess, outputs, terms, True, True)
    return _apply(change, logs, guess, outputs, terms, False, True)
