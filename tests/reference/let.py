"""The plain twins of `vdenoise.kernels.let`."""

import numpy as np


def gate(energy, scale, sharp):
    power, ratio = (4 if sharp else 1), energy.astype(float) / scale
    value = np.exp(-(ratio**power))
    return value, -power * ratio ** (power - 1) * value / scale


def products(left, right, triangle):
    full = left.astype(float) @ right.astype(float).T
    return np.tril(full) if triangle else full


def combine(weights, terms):
    return weights.astype(float) @ terms
