"""The thresholding rule, for `WIDE` blocks at once, one to a lane.

A coefficient's gate is near 0 where its change is taken for noise, and near 1 where it is taken for
picture. Its log-odds rise with the logarithms of its own energy and its prediction's, both in units
of noise, from a bias that a small network reads off the whole block. `docs/algorithm.md` has more.

A block is a scratch array whose row 8 * v + u holds frequency v across and u down. It comes and
goes transformed across only, so that each column is measured and gated while it is in registers.
"""

from typing import NamedTuple

import numpy as np

from vdenoise.kernels.jit import Floats, inline
from vdenoise.kernels.lanes import (
    WIDE,
    Lanes,
    evens,
    exp2,
    from_bits,
    item,
    load,
    log2,
    maximum,
    minimum,
    odds,
    pick,
    scratch,
    spread,
    sqrt,
    store,
    to_bits,
    total,
    vector,
)
from vdenoise.kernels.tracing import unrolled
from vdenoise.kernels.transform import (
    SCALES,
    SIZE,
    Eight,
    forward,
    inverse,
    load_eight,
    store_eight,
)

GROUPS = 16  # squares of 2 x 2 coefficients, whose energies describe a block
MOST_FEATURES = 2 + 2 * GROUPS  # the doubt, the hint, the change's groups, the prediction's
MOST_HIDDEN = 64
TRAITS = 10  # numbers that describe a whole plane; the first is its noise's persistence
# No coefficient is moved by much more than 2**(LEEWAY / 2 - 1) deviations of its noise, whatever
# the fitted weights make of a picture unlike any they have seen.
LEEWAY = 7
SURE_ODDS = 24  # log2 of the odds beyond which a gate is 1 in float32
OCTAVE, BIAS = 2.0**23, 127  # `to_bits(x)` is about OCTAVE * (BIAS + log2(x))

_UNIT = 2.0**-LEEWAY  # the noise's energy, which makes a coefficient's the least odds of its gate
_RUN = 8  # a layer's outputs that are summed at once, in registers, and the inputs of one step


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


class Work(NamedTuple):
    """Scratch arrays. The first six have a block in each lane."""

    change: Floats  # the noisy block less the prediction
    guess: Floats  # the prediction, and then what `logs` holds for the change
    logs: Floats  # the `to_bits` of each coefficient's energy plus the noise's
    features: Floats
    hidden: Floats
    biases: Floats  # of the groups, where their coefficients share one
    factors: Floats  # (16, 8): take the change's coefficients, then the prediction's, to `_UNIT`
    first_bias: Floats  # (1, MOST_HIDDEN): the first layer's, for this plane's noise


def in_bits(gate: Gate) -> Gate:
    """The gate as the kernels take it: from energies' `to_bits` to the odds', column by column."""
    second, terms = gate.second.astype(np.float64), gate.terms.astype(np.float64)
    slopes, zero = 2 if len(gate.first) > MOST_FEATURES else 1, BIAS - LEEWAY
    second[:, :-2] = OCTAVE * (second[:, :-2] - zero * second[:, -2:][:, :slopes].sum(1)[:, None])
    terms[2] = OCTAVE * (terms[2] + BIAS - zero * terms[:slopes].sum(0))
    by_columns = np.arange(64).reshape(SIZE, SIZE).T.ravel()
    if second.shape[1] > 64:
        second[-1, :64] += terms[2]
        second[:, :64] = second[:, by_columns]
    return gate._replace(second=second.astype("f4"), terms=terms[:, by_columns].astype("f4", "C"))


@inline
def reads_prediction(gate: Gate) -> bool:
    """Whether `threshold` needs the prediction's coefficients."""
    return len(gate.first) > MOST_FEATURES


@unrolled
def _make_work() -> Work:
    blocks = [scratch(rows, WIDE) for rows in (64, 64, 64, MOST_FEATURES, MOST_HIDDEN + 1, GROUPS)]
    return Work._make([*blocks, scratch(2 * SIZE), scratch(1, MOST_HIDDEN)])


@unrolled
def _set_factors(work: Work, gate: Gate, spectrum: Floats, traits: Floats) -> None:
    gains = exp2(sum(item(traits, k) * load(gate.gains, (k, 0), GROUPS) for k in range(TRAITS)))
    for u in range(SIZE):
        gain = pick([u // 2 * 4 + v // 2 for v in range(SIZE)], gains)
        factors = vector(SCALES[u] * SCALES * _UNIT**0.5) / sqrt(load(spectrum, (u, 0)) * gain)
        is_detail = vector(u + v > 0 for v in range(SIZE))  # brightness says nothing about that
        store(work.factors, (u, 0), factors)
        store(work.factors, (SIZE + u, 0), factors * is_detail)


@unrolled
def _shape_of(spectrum: Floats) -> Lanes:
    """The log2 of each group's noise variance, less their mean."""
    pairs = [load(spectrum, (u, 0)) + load(spectrum, (u + 1, 0)) for u in range(0, SIZE, 2)]
    halves = [pick(range(GROUPS), *pairs[k : k + 2]) for k in (0, 2)]
    logs = log2(evens(*halves) + odds(*halves))
    return logs - total(logs) / GROUPS


@unrolled
def _set_bias(work: Work, gate: Gate, shape: Lanes, traits: Floats, unit: int) -> None:
    inputs = [pick([k] * _RUN, shape) for k in range(GROUPS)]
    inputs += [item(traits, k) for k in range(TRAITS)]
    terms = (value * load(gate.tilt, (row, unit)) for row, value in enumerate(inputs))
    store(work.first_bias, (0, unit), sum(terms, load(gate.first, (gate.first.shape[0] - 1, unit))))


@inline
def prepare(gate: Gate, spectrum: Floats, traits: Floats) -> Work:
    """Room for `threshold`, with what it needs to know of the plane's noise."""
    work, shape = _make_work(), _shape_of(spectrum)
    _set_factors(work, gate, spectrum, traits)
    for unit in range(0, gate.first.shape[1], _RUN):
        _set_bias(work, gate, shape, traits, unit)
    return work


def _rough_log2(value: Lanes, unit: float = 1) -> Lanes:
    return to_bits(value) * (1 / OCTAVE) - (BIAS + np.log2(unit))


@unrolled
def set_context(work: Work, gate: Gate, own: Lanes, other: Lanes, hint: Lanes) -> Lanes:
    """Give the network the doubt and the hint. Returns one over the noise's deviation.

    `own` and `other` are the noise variances of the noisy block and of the prediction.
    """
    precision = 1 / own
    doubt = _rough_log2(other * precision + 0.01)
    store(work.features, (0, 0), doubt)
    store(work.features, (1, 0), hint)
    store(work.hidden, (gate.first.shape[1], 0), doubt)
    return sqrt(precision)


@unrolled
def _describe(work: Work, pair: int, scale: Lanes, is_guess: bool) -> None:
    """Transform two columns down, and measure their coefficients and their groups."""
    block, logs = (work.guess, work.guess) if is_guess else (work.change, work.logs)
    groups: list[Lanes] = [-3 * _UNIT] * 4  # so that each counts the noise once
    for v in (2 * pair, 2 * pair + 1):
        for u, value in enumerate(forward(load_eight(block, SIZE * v, 0, 1, 0, WIDE))):
            size = value * (scale * item(work.factors, (SIZE * is_guess + u, v)))
            energy = size * size + _UNIT
            groups[u // 2] += energy
            store(logs, (SIZE * v + u, 0), to_bits(energy))
            if not is_guess:
                store(block, (SIZE * v + u, 0), value)
    for u, energy in enumerate(groups):
        feature = 2 + GROUPS * is_guess + 4 * u + pair
        store(work.features, (feature, 0), _rough_log2(energy, _UNIT))


@unrolled
def _biases(weights: Floats, row: int, first: int, count: int = _RUN) -> Eight:
    return [spread(weights, (row, first + k), WIDE) for k in range(count)]


@unrolled
def _add(sums: Eight, inputs: Floats, row: int, count: int, weights: Floats, first: int) -> Eight:
    """Add `count` inputs from `row` on to a layer's outputs from `first` on."""
    for i in range(count):
        value = load(inputs, (row + i, 0), WIDE)
        sums = [each + value * item(weights, (row + i, first + k)) for k, each in enumerate(sums)]
    return sums


@unrolled
def _rectified(sums: Eight) -> Eight:
    return [maximum(each, 0) for each in sums]


@inline
def _run_first_layer(work: Work, weights: Floats) -> None:
    for first in range(0, weights.shape[1], _RUN):
        sums = _add(_biases(work.first_bias, 0, first), work.features, 0, 2, weights, first)
        for row in range(2, weights.shape[0] - 1, _RUN):
            sums = _add(sums, work.features, row, _RUN, weights, first)
        store_eight(work.hidden, first, 1, _rectified(sums))


@inline
def _outputs(hidden: Floats, weights: Floats, first: int, count: int) -> Eight:
    """`count` of the second layer's, from `first` on."""
    units = weights.shape[0] - 2
    sums = _add(_biases(weights, units + 1, first, count), hidden, units, 1, weights, first)
    for row in range(0, units, _RUN):
        sums = _add(sums, hidden, row, _RUN, weights, first)
    return sums


@unrolled
def _shared_biases(work: Work, terms: Floats, v: int, pair: int) -> Eight:
    groups = [load(work.biases, (u // 2 * 4 + pair, 0), WIDE) for u in range(SIZE)]
    return [group + item(terms, (2, SIZE * v + u)) for u, group in enumerate(groups)]


def _divide(number: float, values: Eight) -> Eight:
    """`number` over each value. A divider takes 16 lanes so slowly that two share one division."""
    if WIDE < 16:
        return [number / each for each in values]
    shared = [number / (values[k] * values[k + 1]) for k in range(0, len(values), 2)]
    return [shared[k // 2] * values[k ^ 1] for k in range(len(values))]


@unrolled
def _gate_column(
    work: Work, terms: Floats, v: int, biases: Eight, slopes: Eight, sums: Eight, has_guess: bool
) -> tuple[Lanes, Lanes]:
    """Keep a 64th of what the gates remove, and transform the column back. Adds to two `sums`."""
    (mean, square), removed, odds_plus_one = sums, [], []
    for u, log_odds in enumerate(biases):
        k = SIZE * v + u
        if has_guess:
            log_odds += (slopes[1] + item(terms, (1, k))) * load(work.guess, (k, 0), WIDE)
        log_energy = load(work.logs, (k, 0), WIDE)
        log_odds += (slopes[0] + item(terms, (0, k))) * log_energy
        log_odds = minimum(maximum(log_odds, log_energy), OCTAVE * (BIAS + SURE_ODDS))
        odds_plus_one.append(from_bits(log_odds) + 1)
    for u, share in enumerate(_divide(1 / 64, odds_plus_one)):
        mean, square = mean + share, square + share * share
        removed.append(share * load(work.change, (SIZE * v + u, 0), WIDE))
    store_eight(work.change, SIZE * v, 1, inverse(removed))
    return mean, square


@inline
def read_blocks(work: Work, gate: Gate, scale: Lanes) -> Eight:
    """Run the network as far as all columns share it, and return the two slopes.

    `scale` is from `set_context`.
    """
    biases = gate.second.shape[1] - 2
    for pair in range(4):
        _describe(work, pair, scale, False)
    for pair in range(4 if reads_prediction(gate) else 0):
        _describe(work, pair, scale, True)
    _run_first_layer(work, gate.first)
    for first in range(0, GROUPS if biases == GROUPS else 0, _RUN):
        store_eight(work.biases, first, 1, _outputs(work.hidden, gate.second, first, _RUN))
    return _outputs(work.hidden, gate.second, biases, 2)


@inline
def threshold(work: Work, gate: Gate, v: int, slopes: Eight, sums: Eight) -> tuple[Lanes, Lanes]:
    """Leave in a column of `work.change` what the gates remove, which `inverse` gives at its size.

    Adds to the block's two `sums`: the mean of one less the gate, and a 64th of its mean square.
    """
    if gate.second.shape[1] - 2 > GROUPS:
        biases = _outputs(work.hidden, gate.second, SIZE * v, SIZE)
    else:
        biases = _shared_biases(work, gate.terms, v, v >> 1)
    if reads_prediction(gate):
        return _gate_column(work, gate.terms, v, biases, slopes, sums, True)
    return _gate_column(work, gate.terms, v, biases, slopes, sums, False)
