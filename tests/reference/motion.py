import numpy as np
from scipy.signal import correlate2d

from tests.reference.planes import pad
from vdenoise.kernels.cells import PHASES
from vdenoise.kernels.planes import MARGIN
from vdenoise.kernels.search import SLOPE_FILTERS, VALUE_FILTERS
from vdenoise.kernels.warp import FILTERS, RAMP, ROUGH_FILTERS

LINEAR = np.array([[1 - phase / PHASES, phase / PHASES] for phase in range(PHASES)])


def phases(vector):
    """Whole samples and phases, each as (down, right)."""
    return np.divmod(np.floor(np.asarray(vector) * PHASES + 0.5).astype(int), PHASES)


def fetch(padded, corner, vector, down=FILTERS, across=FILTERS):
    """The 8 x 8 block at `corner`, moved by `vector`, with a bank of filters for each axis."""
    whole, phase = phases(vector)
    taps = down.shape[1]
    y, x = np.clip(MARGIN + whole + corner, 8, np.array(padded.shape) - 16) - (taps // 2 - 1)
    patch = padded[y : y + 7 + taps, x : x + 7 + taps].astype(float)
    return correlate2d(patch, np.outer(down[phase[0]], across[phase[1]]), "valid")


def block_at(padded, corner):
    return fetch(padded, corner, (0, 0))


def warp(plane, flow, agreement, roughness):
    padded, ramps = pad(plane), (1 - RAMP, RAMP)
    out = np.zeros(8 * (np.array(flow.shape[1:]) - 1))
    for i, j in np.ndindex(flow.shape[1] - 1, flow.shape[2] - 1):
        corners = flow[:, i : i + 2, j : j + 2].reshape(2, 4)
        vectors, waiting = corners.copy(), np.ones(4, bool)
        is_whole = np.abs(corners.T - corners.T[0]).max() < agreement
        filters = ROUGH_FILTERS if roughness > is_whole else FILTERS
        while waiting.any():
            group = waiting & (np.abs(corners.T - corners.T[waiting][0]).max(1) < agreement)
            vectors[:, group], waiting = corners[:, group].mean(1, keepdims=True), waiting & ~group
        for (a, b), vector in zip(np.ndindex(2, 2), vectors.T, strict=True):
            block = fetch(padded, (8 * i, 8 * j), vector, filters, filters)
            out[8 * i : 8 * i + 8, 8 * j : 8 * j + 8] += np.outer(ramps[a], ramps[b]) * block
    return out[: plane.shape[0], : plane.shape[1]]


def choose(now, other, parent, shape, noise, lead, ratio, good, poor, radius):
    now, other, flow = pad(now), pad(other), np.zeros((2, *shape))

    def parent_at(i, j):
        return 2 * parent[:, np.clip(i, 0, parent.shape[1] - 1), np.clip(j, 0, parent.shape[2] - 1)]

    def error(corner, vector):
        return np.mean((block_at(now, corner) - fetch(other, corner, vector, LINEAR, LINEAR)) ** 2)

    for i, j in np.ndindex(shape):
        corner, (y, x) = (8 * i - 4, 8 * j - 4), (i // 2, j // 2)
        vector = np.mean([parent_at((i + a) // 2, (j + b) // 2) for a, b in np.ndindex(2, 2)], 0)
        best = error(corner, vector)
        to_beat = best * ratio - lead * noise
        rivals = [(y, x - 1), (y, (j + 3) // 2), (y - 1, x), ((i + 3) // 2, x)]
        is_open = radius and best > good * noise
        for rival in [*(parent_at(*node) for node in rivals), np.zeros(2)] if is_open else []:
            if np.abs(rival - vector).sum() > 0.5 and error(corner, rival) < to_beat:
                vector, best = rival, error(corner, rival)
                to_beat = best
        if radius and best > poor * noise:
            grid = np.rint(vector) - radius + list(np.ndindex(2 * radius + 1, 2 * radius + 1))
            errors = [error(corner, each) for each in grid]
            if min(errors) < best * ratio**2 - 2 * lead * noise:
                vector = grid[np.argmin(errors)]
        flow[:, i, j] = vector
    return flow


def measure(now, other, flow, noise):
    now, other, evidence = pad(now), pad(other), np.zeros((5, *flow.shape[1:]))
    for i, j in np.ndindex(flow.shape[1:]):
        at = other, (8 * i - 4, 8 * j - 4), flow[:, i, j]
        miss = (block_at(now, at[1]) - fetch(*at, VALUE_FILTERS, VALUE_FILTERS)).ravel()
        banks = (SLOPE_FILTERS, VALUE_FILTERS), (VALUE_FILTERS, SLOPE_FILTERS)
        slopes = np.array([fetch(*at, *bank).ravel() for bank in banks])
        matrix = slopes @ slopes.T
        found = [*matrix[np.triu_indices(2)], *(slopes @ miss + matrix @ flow[:, i, j])]
        evidence[:, i, j] = np.array(found) / max(np.mean(miss**2), noise)
    return evidence


def relax(flow, evidence, stiffness, reach, rest, rest_reach, rounds):
    matrices, state = np.moveaxis(evidence[[0, 1, 1, 2]], 0, -1), flow.astype(float)
    for _ in range(rounds):
        padded = np.pad(state, [(0, 0), (1, 1), (1, 1)], "edge")
        weight, pulled = 1 + rest / (rest_reach + (state**2).sum(0)), evidence[3:] + state
        for near in (
            padded[:, 1:-1, :-2],
            padded[:, 1:-1, 2:],
            padded[:, :-2, 1:-1],
            padded[:, 2:, 1:-1],
        ):
            pull = stiffness / (reach + ((near - state) ** 2).sum(0))
            weight, pulled = weight + pull, pulled + pull * near
        system = matrices.reshape(*weight.shape, 2, 2) + weight[..., None, None] * np.eye(2)
        state = np.moveaxis(
            np.linalg.solve(system, np.moveaxis(pulled, 0, -1)[..., None])[..., 0], -1, 0
        )
    return flow + np.clip(state - flow, -2, 2)


def reverse(flow, steps):
    nodes, back = np.indices(flow.shape[1:]), np.zeros_like(flow)
    for _ in range(steps):
        reached = nodes + np.floor(back / 8 + 0.5).astype(int)
        back = -flow[:, *reached.clip(0, nodes[:, -1:, -1:])]
    return back
