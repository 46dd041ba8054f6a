"""Linear expansions of thresholds, and the weights that minimise their SURE.

The papers write the estimate as sum(a_k F_k(y)). Every expansion here spans the identity, so the
same estimate is y - sum(b_k F_k(y)), and the normal equations shorten to M b = div F. Solving for
what to remove stays accurate in float32 however far the signal is above the noise.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from vdenoise.kernels import let
from vdenoise.kernels.jit import Floats
from vdenoise.methods.core.context import Removal

Matrix = NDArray[np.float64]

SMALL = 12.0
"""2T² of the gate exp(-w² / 2T²) between small and large coefficients, for T = √6 σ."""

RIDGE = 0.5
"""Added to M's diagonal in place of a pseudo-inverse. A term with less energy than one noisy
sample has no reliable weight, and this leaves it out."""

LARGEST_WEIGHT = 1.5
"""A weight of 1 removes its term whole. One far beyond that only cancels another's, which
happens when the noise is not what SURE was told, so its ridge is raised until it is within this."""

_ROUNDING = 1e-6  # of M's entries, which are summed in float32
_RESTRAINT = 1e-3  # of a term's energy: the first step of a raised ridge


@dataclass(frozen=True)
class SmoothGate:
    """A smooth indicator for each coefficient, with its derivative.

    Attributes:
        value: Of shape (rows, columns).
        slope: For each channel, how the value moves with the noise in that channel's coefficient.
            None if it is independent of that noise.
    """

    value: Floats
    slope: Floats | None = None


def below(
    energy: Floats, scale: float, drift: Floats | None = None, sharp: bool = False
) -> SmoothGate:
    """exp(-energy / scale), or exp(-(energy / scale)**4) if `sharp`. `drift` is energy's slope."""
    value, slope = np.empty((2, *energy.shape), np.float32)
    let.gate(energy.ravel(), float(scale), sharp, value.ravel(), slope.ravel())
    return SmoothGate(value, None if drift is None else slope * drift)


def energy_of(channels: Floats) -> Floats:
    """The squared norm of each coefficient over its channels."""
    squares = np.square(channels)
    energy: Floats = squares[0] if len(channels) == 1 else squares.sum(0)
    return energy


def zones(*gates: SmoothGate) -> Floats:
    """The indicators of the zones that gates divide the coefficients into. They sum to 1.

    Zone z has a factor for each gate j: the gate if bit j of z is clear, and 1 - gate if it is set.
    """
    values = np.empty((1 << len(gates), *gates[0].value.shape), np.float32)
    values[0] = gates[0].value
    np.subtract(1, values[0], out=values[1])
    for bit, gate in enumerate(gates[1:], 1):
        inside, outside = values[: 1 << bit], values[1 << bit : 2 << bit]
        np.multiply(inside, 1 - gate.value, out=outside)
        inside *= gate.value
    return values


@dataclass(frozen=True)
class Expansion:
    """The terms F_k of an estimate.

    Attributes:
        terms: Of shape (terms, rows, columns).
        divergence: Of shape (terms, outputs): the expected inner product of each term with the
            noise in each channel that is to be denoised.
        channels: What the gates multiply. Term k is gate k // C times channel k % C.
    """

    terms: Floats
    divergence: Matrix
    channels: Floats | None = None


def expand(channels: Floats, *gates: SmoothGate, outputs: int | None = None) -> Expansion:
    """Each of the gates' zones times each channel, to denoise the first `outputs` channels."""
    count, outputs = len(channels), outputs or len(channels)
    values = zones(*gates)[:, np.newaxis]
    divergence = values.sum((2, 3))[..., np.newaxis] * np.eye(count, outputs)
    terms = np.multiply(values, channels, out=values if count == 1 else None)
    terms = terms.reshape(-1, *channels.shape[1:])
    for bit, gate in enumerate(gates):
        if gate.slope is not None:
            # The zones on either side of a gate add up to the product of their other factors.
            sides = products(terms, gate.slope[:outputs]).reshape(-1, 2, count << bit, outputs)
            change = sides.sum(1)
            divergence += np.stack([change, -change], 1).reshape(divergence.shape)
    return Expansion(terms, divergence.reshape(-1, outputs), channels)


def products(left: Floats, right: Floats | None = None) -> Matrix:
    """The inner products of two stacks of planes, or of one with itself."""
    rows = np.ascontiguousarray(left).reshape(len(left), -1)
    columns = rows if right is None else np.ascontiguousarray(right).reshape(len(right), -1)
    out = np.zeros((len(rows), len(columns)))
    let.products(rows, columns, right is None, out)
    return out + np.tril(out, -1).T if right is None else out


def solve(expansion: Expansion, gram: Matrix | None = None) -> Removal:
    """The weighted sum of terms whose removal minimises SURE. `gram` is M, if it is known."""
    terms, divergence = expansion.terms, expansion.divergence
    gram = products(terms) if gram is None else gram
    weights = _weights(gram, divergence)
    noise = np.empty((weights.shape[1], *terms.shape[1:]), np.float32)
    rows = np.ascontiguousarray(weights.T, np.float32)
    let.combine(rows, terms.reshape(len(terms), -1), noise.reshape(len(noise), -1))
    return Removal(noise, float(np.sum(weights * (2 * divergence - gram @ weights))) / noise.size)


def _weights(gram: Matrix, divergence: Matrix) -> Matrix:
    ridge = RIDGE + _ROUNDING * gram.diagonal()
    while True:
        weights = np.asarray(np.linalg.solve(gram + np.diag(ridge), divergence), np.float64)
        wild = np.abs(weights).max(1) > LARGEST_WEIGHT
        if not wild.any():
            return weights
        ridge += wild * (ridge + _RESTRAINT * gram.diagonal())


def credible(expansion: Expansion) -> Expansion:
    """The same terms, with no zone holding more noise than it has energy.

    SURE trusts σ. Where that is overstated, as in a dark area or a band that a codec has emptied,
    the weights would invert the coefficients and amplify them without bound.
    """
    channels, outputs = expansion.channels, expansion.divergence.shape[1]
    assert channels is not None
    blocks = expansion.divergence.reshape(-1, len(channels), outputs)
    terms = expansion.terms.reshape(len(blocks), *channels.shape)
    energy = np.hstack([products(terms[:, c], channels[c : c + 1]) for c in range(outputs)])
    noise = np.einsum("kcc->kc", blocks[:, :outputs])
    share = np.divide(energy, noise, out=np.ones_like(energy), where=noise > np.abs(energy))
    return Expansion(expansion.terms, (blocks * share[:, np.newaxis]).reshape(-1, outputs))
