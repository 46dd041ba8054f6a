"""The thresholding kernel: blend a noisy plane with a prediction of it, coefficient by coefficient.

    result = prediction + gate * (noisy - prediction)

A gate near 0 takes the difference for noise, and one near 1 takes it for picture. The prediction is
a motion-compensated neighbour (multiframe) or the denoised coarser scale (interscale). `docs/
algorithm.md` gives the gate's formula. A map has one value for each block.
"""

from typing import NamedTuple

from vdenoise.kernels.jit import Floats, inline, kernel
from vdenoise.kernels.lanes import (
    LANES,
    Lanes,
    load,
    maximum,
    minimum,
    prefetch,
    rough_exp2,
    rough_log2,
    scratch,
    splat,
    spread,
    store,
)
from vdenoise.kernels.planes import MARGIN
from vdenoise.kernels.transform import (
    SIZE,
    STEP,
    analyze,
    analyze_columns,
    deal,
    load_run,
    synthesize_columns,
    synthesize_line,
)

CELLS = 16  # squares of 2 x 2 coefficients, whose energies describe a block
FEATURES = 2 * CELLS + 2  # the change's cells, the prediction's cells, the doubt and the hint
OUTPUTS = 72  # a bias for each coefficient, two slopes, and padding to a multiple of eight
MOST_HIDDEN = 64
MOST_ROWS = 128  # in one call
# No coefficient is moved by much more than 2**(LEEWAY / 2 - 1) deviations of its noise, whatever
# the fitted weights make of a picture unlike any they have seen.
LEEWAY = 7
SURE_ODDS = 24  # log2 of the odds beyond which a gate is 1 in float32

_HIDDEN_ROWS = MOST_HIDDEN + 1
_CARRY_ROWS = STEP * MOST_ROWS


class Gate(NamedTuple):
    """A gate's weights, made ready for one noise spectrum. A layer's last row is its bias."""

    bases: Floats  # (3, 8, 4): to analyze the change, to analyze the prediction, to synthesize
    first: Floats  # (FEATURES + 1, hidden)
    second: Floats  # (hidden + 2, OUTPUTS); the doubt is an input again
    slopes: Floats  # (2, 64)
    precision: Floats  # (64,): one over each coefficient's noise variance, where the maps are 1
    overlap: float  # 1 if the prediction has already seen the noisy plane's noise, else 0


class Maps(NamedTuple):
    """What `blend` reads and writes for each block."""

    noisy: Floats  # the noisy plane's noise variance, as a multiple of the spectrum
    prediction: Floats  # the same for the prediction
    hint: Floats  # for chroma, luma's `kept`
    left: Floats  # written: the same as `noisy`, for the result
    kept: Floats  # written: the mean gate


@inline
def _layer(inputs: Floats, weights: Floats, floor: float, out: Floats) -> None:
    """A dense layer, eight outputs at a time so that their sums stay in registers."""
    sums, count = scratch(8), weights.shape[0] - 1
    for first in range(0, weights.shape[1], 8):
        for k in range(8):
            store(sums, (k, 0), spread(weights, (count, first + k)))
        for i in range(count):
            value = load(inputs, (i, 0))
            for k in range(8):
                store(sums, (k, 0), load(sums, (k, 0)) + value * spread(weights, (i, first + k)))
        for k in range(8):
            store(out, (first + k, 0), maximum(load(sums, (k, 0)), floor))


@inline
def _describe(
    change: Floats, guess: Floats, precision: Floats, scale: Lanes, size: Floats, features: Floats
) -> None:
    """Measure both blocks' energies in units of noise, as logarithms.

    The change's go to `size`, the prediction's replace `guess`, and their cells' are `features`.
    """
    store(guess, (0, 0), splat(0))  # brightness says nothing about detail
    for cell in range(CELLS):
        changed, guessed = splat(1), splat(1)
        for member in range(4):
            k = 16 * (cell // 4) + 2 * (cell % 4) + SIZE * (member // 2) + member % 2
            unit, c, g = scale * spread(precision, k), load(change, (k, 0)), load(guess, (k, 0))
            c, g = c * c * unit, g * g * unit
            store(size, (k, 0), rough_log2(c + 1))
            store(guess, (k, 0), rough_log2(g + 0.5))
            changed, guessed = changed + c, guessed + g
        store(features, (cell, 0), rough_log2(changed))
        store(features, (CELLS + cell, 0), rough_log2(guessed))


@inline
def _threshold(
    change: Floats, size: Floats, guess: Floats, context: Floats, slopes: Floats
) -> tuple[Lanes, Lanes]:
    """Scale each coefficient of `change` by its gate. Returns the gates' mean and mean square."""
    own_slope, guess_slope = load(context, (64, 0)), load(context, (65, 0))
    gates, squares = splat(0), splat(0)
    for k in range(64):
        own = load(size, (k, 0))
        log_odds = load(context, (k, 0)) + (own_slope + spread(slopes, (0, k))) * own
        log_odds += (guess_slope + spread(slopes, (1, k))) * load(guess, (k, 0))
        odds = rough_exp2(minimum(maximum(log_odds, own - LEEWAY), SURE_ODDS))
        gate = odds / (odds + 1)
        store(change, (k, 0), gate * load(change, (k, 0)))
        gates, squares = gates + gate, squares + gate * gate
    return gates * (1 / 64), squares * (1 / 64)


@inline
def _read_line(
    noisy: Floats,
    prediction: Floats,
    y: int,
    x: int,
    bases: Floats,
    changes: Floats,
    guesses: Floats,
) -> None:
    """Transform one line of a group of blocks into the two rings."""
    for ahead in (48, 64):  # the walk goes down, where no hardware prefetcher follows
        prefetch(noisy, (y, min(x + ahead, noisy.shape[1] - 1)))
        prefetch(prediction, (y, min(x + ahead, noisy.shape[1] - 1)))
    g, h = load_run(prediction, y, x), load_run(prediction, y, x + STEP)
    a, b = load_run(noisy, y, x), load_run(noisy, y, x + STEP)
    head = deal((a[0] - g[0], a[1] - g[1], a[2] - g[2], a[3] - g[3]))
    tail = deal((b[0] - h[0], b[1] - h[1], b[2] - h[2], b[3] - h[3]))
    analyze(head, tail, bases[0], changes, y % SIZE * SIZE, 1)
    analyze(deal(g), deal(h), bases[1], guesses, y % SIZE * SIZE, 1)


@kernel
def blend(
    noisy: Floats, prediction: Floats, out: Floats, gate: Gate, maps: Maps, top: int, bottom: int
) -> None:
    """Blend rows `top` (a multiple of 4) to `bottom` of two canvases into `out`."""
    changes, guesses, rows, carry = scratch(64), scratch(64), scratch(64), scratch(_CARRY_ROWS)
    change, guess, size = scratch(64), scratch(64), scratch(64)
    features, hidden, context = scratch(FEATURES), scratch(_HIDDEN_ROWS), scratch(OUTPUTS)
    rows[:], carry[:] = 0, 0
    for j in range(0, maps.noisy.shape[1], LANES):
        x = MARGIN + STEP * (j - 1)
        for i in range(top // STEP - 1, (bottom + STEP - 1) // STEP + 1):
            y = MARGIN + STEP * i
            for line in range(y, y + STEP):
                _read_line(noisy, prediction, line, x, gate.bases, changes, guesses)
            if STEP * i < top:
                continue
            analyze_columns(changes, (y - STEP) % SIZE * SIZE, gate.bases[0], change)
            analyze_columns(guesses, (y - STEP) % SIZE * SIZE, gate.bases[1], guess)

            own, other = load(maps.noisy, (i, j)), load(maps.prediction, (i, j))
            scale = 1 / own
            doubt = rough_log2(other * scale + 0.01)
            _describe(change, guess, gate.precision, scale, size, features)
            store(features, (2 * CELLS, 0), doubt)
            store(features, (2 * CELLS + 1, 0), load(maps.hint, (i, j)))
            _layer(features, gate.first, 0.0, hidden)
            store(hidden, (gate.first.shape[1], 0), doubt)
            _layer(hidden, gate.second, -1e9, context)
            mean, square = _threshold(change, size, guess, context, gate.slopes)
            share = square + gate.overlap * (mean - square)
            store(maps.left, (i, j), own * share + other * maximum(1 - 2 * mean + square, 0))
            store(maps.kept, (i, j), mean)

            synthesize_columns(change, gate.bases[2], rows)
            for line in range(STEP):
                row = STEP * (i - 1) + line
                if top <= row < bottom:
                    run = synthesize_line(rows, line, gate.bases[2], carry, STEP * (row - top))
                    for part in range(4):
                        at = MARGIN + row, x + LANES * part
                        store(out, at, run[part] + load(prediction, at))
                    prefetch(out, (MARGIN + row, min(x + 48, out.shape[1] - 1)))
                    prefetch(out, (MARGIN + row, min(x + 64, out.shape[1] - 1)))
