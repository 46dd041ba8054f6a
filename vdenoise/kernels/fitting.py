"""Kernels that fit a noise model's two halves to the totals that `noise.tally` adds up.

They are too small to gain from vectors. As NumPy calls they would cost a tenth of a live frame.
"""

import numpy as np

from vdenoise.kernels.jit import F, Floats, brief_kernel, inline
from vdenoise.kernels.lanes import scratch

SPECTRUM_TIE = 30.0  # a coefficient with this much weight counts as much as its neighbours do
WEAKEST = 1e-3  # no coefficient's variance is put below this share of the mean
# A knot whose variance is too low takes its noise for detail, and gets little weight. A power
# below 1 leaves it enough say to recover.
SAY_POWER = 0.6
NEXT_TO_NOTHING = 1e-30  # is added to weights, so that they can divide


@brief_kernel
def weigh(
    totals: Floats, spectrum: Floats, variances: Floats, side: int
) -> tuple[float, float, float]:
    """The energy, weight and magnitude in the lowest `side` frequencies, in units of the model."""
    energy, weight, magnitude = 0.0, NEXT_TO_NOTHING, 0.0
    for knot in range(len(variances)):
        for u in range(side):
            for v in range(side):
                precision = F(1) / (variances[knot] * spectrum[u, v])
                energy += totals[0, knot, u, v] * precision
                weight += totals[1, knot, u, v]
                magnitude += totals[2, knot, u, v] * np.sqrt(precision)
    return energy, weight, magnitude


@inline
def _smoothed(values: Floats, u: int, v: int) -> float:
    """The mean under [1, 2, 1] each way. The edges repeat."""
    total = F(0)
    for k in range(16):
        row, column = u + (k // 4 + 1) // 2 - 1, v + (k % 4 + 1) // 2 - 1
        total += values[min(max(row, 0), 7), min(max(column, 0), 7)]
    return total / F(16)


@brief_kernel
def fit_spectrum(totals: Floats, variances: Floats, out: Floats) -> None:
    """Write the spectrum that best explains the totals, given the variance at each knot."""
    found, trust, mean = scratch(8), scratch(8), 0.0
    for u in range(8):
        for v in range(8):
            energy, weight = 0.0, NEXT_TO_NOTHING
            for knot in range(len(variances)):
                energy += totals[0, knot, u, v] / variances[knot]
                weight += totals[1, knot, u, v]
            found[u, v], trust[u, v] = energy / weight, weight / (weight + SPECTRUM_TIE)
    found[0, 0] = np.sqrt(found[0, 1]) * np.sqrt(found[1, 0])
    for k in range(64):
        mean += found[k // 8, k % 8] / 64
    for k in range(64):
        relative = found[k // 8, k % 8] / (mean + NEXT_TO_NOTHING)
        found[k // 8, k % 8] = np.log(max(relative, WEAKEST))
    for u in range(8):
        for v in range(8):
            out[u, v] = trust[u, v] * found[u, v] + (1 - trust[u, v]) * _smoothed(found, u, v)
    # A block's mean is extrapolated, since flicker and fades would pass for noise there.
    beside = (out[0, 1] + out[1, 0]) / 2
    out[0, 0], mean = beside + min(max(beside - out[1, 1], 0), 1), 0.0
    for k in range(64):
        out[k // 8, k % 8] = np.exp(out[k // 8, k % 8])
        mean += out[k // 8, k % 8] / 64
    for k in range(64):
        out[k // 8, k % 8] /= mean


@brief_kernel
def fit_variances(totals: Floats, spectrum: Floats, tie: float, floor: float, out: Floats) -> None:
    """Write the variance at each of up to 32 knots, given the spectrum.

    `tie` is the say that a knot's neighbours have, as a share of all the evidence. The logarithms
    solve a tridiagonal system, by elimination down it and substitution back up.
    """
    says, all_say, last = scratch(4).reshape(32), 0.0, len(out) - 1
    for knot in range(last + 1):
        energy, weight = 0.0, NEXT_TO_NOTHING
        for u in range(8):
            for v in range(8):
                energy += totals[0, knot, u, v] / spectrum[u, v]
                weight += totals[1, knot, u, v]
        out[knot], says[knot] = np.log(max(energy / weight, floor)), weight**SAY_POWER
        all_say += says[knot]
    say, pull = 0.0, 0.0  # of this knot and those before it
    for knot in range(last + 1):
        say, pull = say + says[knot] / all_say, pull + says[knot] / all_say * out[knot]
        passed = tie / (say + tie)
        out[knot], says[knot] = pull / (say + tie * (knot < last)), passed
        say, pull = say * passed, pull * passed
    for knot in range(last - 1, -1, -1):
        out[knot] += says[knot] * out[knot + 1]
    for knot in range(last + 1):
        out[knot] = np.exp(out[knot])


@brief_kernel
def look_up(brightness: Floats, low: float, high: float, variances: Floats, out: Floats) -> None:
    """Write the variance at each brightness, where the knots run from `low` to `high`."""
    last = len(variances) - 1
    origin, step = F(low), F(last / (high - low))
    for n in range(np.uint64(len(out))):
        place = min(max(F(0), (brightness[n] - origin) * step), F(last))
        knot = np.uint32(min(int(place), last - 1))
        out[n] = variances[knot] + (place - F(knot)) * (variances[knot + 1] - variances[knot])
