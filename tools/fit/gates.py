"""The engine's thresholding in PyTorch, so that its gates can be fitted by gradient descent.

Planes come in batches, (clips, side, side), where the side is a multiple of 32.
"""

from functools import cache

import numpy as np
import torch
from torch import nn

from vdenoise.compute.planes import ComputeContext
from vdenoise.engine.gates import read_weights
from vdenoise.engine.thresholding import AROUND
from vdenoise.kernels.gate import GROUPS, LEEWAY, MOST_FEATURES, SURE_ODDS, TRAITS
from vdenoise.kernels.planes import DOUBLE_TAPS, HALVE_TAPS
from vdenoise.kernels.transform import COSINES
from vdenoise.motion.search import Search
from vdenoise.motion.warp import warp_plane

SIZES = {"live": (8, 16), "balanced": (16, 64), "best": (64, 64)}  # hidden units, biases
COMPUTE = ComputeContext()
ROUGHNESS = 0.057  # how far the kernels' rough logarithm lies below the true one, on average


def tensor(values):
    return torch.tensor(np.ascontiguousarray(values), dtype=torch.float32)


DCT = tensor(np.kron(COSINES, COSINES))
TERM_SCALE = tensor([[0.3], [0.3], [1]])
TILT_SCALE = tensor([0.2] * GROUPS + [2] * TRAITS)
DETAIL = tensor(np.arange(64) > 0)
GROUP_SUMS = tensor(np.eye(GROUPS)[np.arange(64) // 16 * 4 + np.arange(64) % 8 // 2])


def log2(x):
    return torch.log2(x) - ROUGHNESS


def tilt(spectra):
    """The shape of each spectrum in sixteen numbers, which are all 0 for white noise."""
    logs = torch.log2(spectra @ GROUP_SUMS)
    return logs - logs.mean(1, keepdim=True)


@cache
def block_indices(side, grids, step):
    """Where each block's samples (`step` 1) or squares (4) lie, and which are in the picture."""
    size, span = side // step, 8 // step
    mirrored = np.pad(np.arange(size), 8, "symmetric")
    indices, is_inside = [], []
    for shifts in grids:
        y, x = (np.arange(-s, side, 8)[:, None] // step + np.arange(span) for s in shifts)
        y, x = y[:, None, :, None], x[None, :, None, :]
        indices.append((mirrored[y + 8] * size + mirrored[x + 8]).reshape(-1, span**2))
        is_inside.append(((y >= 0) & (y < size) & (x >= 0) & (x < size)).reshape(-1, span**2))
    return torch.tensor(np.concatenate(indices)).flatten(), tensor(np.concatenate(is_inside))


def to_blocks(planes, grids, step=1):
    indices, is_inside = block_indices(planes.shape[1] * step, grids, step)
    return planes.flatten(1).index_select(1, indices).view(len(planes), *is_inside.shape)


def overlap_add(blocks, side, grids, step=1):
    indices, is_inside = block_indices(side, grids, step)
    sums = torch.zeros(len(blocks), (side // step) ** 2)
    return sums.index_add(1, indices, (blocks * is_inside).flatten(1)).view(-1, *[side // step] * 2)


@cache
def halving(size):
    rows = np.pad(np.eye(size), ((3, 4), (0, 0)), "symmetric")
    return tensor(sum(tap * rows[i : i + size : 2] for i, tap in enumerate(HALVE_TAPS)))


@cache
def doubling(size):
    rows, matrix = np.pad(np.eye(size), ((3, 3), (0, 0)), "symmetric"), np.zeros((2 * size, size))
    for i, tap in enumerate(DOUBLE_TAPS):
        matrix[::2] += tap * rows[i : i + size]
        matrix[1::2] += tap * rows[6 - i : 6 - i + size]
    return tensor(matrix)


def resample(planes, matrix):
    return matrix(planes.shape[1]) @ planes @ matrix(planes.shape[2]).T


def coarsen(maps, halvings=1):
    return nn.functional.avg_pool2d(maps, 1 << halvings)


def carry(maps, flows):
    count, rows, columns = maps.shape
    y, x = np.mgrid[:rows, :columns]
    shift = np.rint(flows[:, :, (y + 1) // 2, (x + 1) // 2] / 4).astype(int)
    y, x = np.clip(y + shift[:, 0], 0, rows - 1), np.clip(x + shift[:, 1], 0, columns - 1)
    return maps[torch.arange(count)[:, None, None], torch.tensor(y), torch.tensor(x)]


@torch.no_grad()
def mismatch_around(planes, predictions, variances):
    logs = torch.log2(coarsen((planes - predictions).square(), 2) / variances + 1)
    padded = nn.functional.pad(logs, [AROUND] * 4, "replicate")
    return nn.functional.avg_pool2d(padded, 2 * AROUND + 1, 1) - 1


class Warp(torch.autograd.Function):
    """The engine's own warp. Warping the other way stands in for its adjoint."""

    @staticmethod
    def along(planes, flows):
        pairs = zip(planes.detach().numpy(), flows, strict=True)
        moved = [warp_plane(COMPUTE.pad(plane), flow, Search()) for plane, flow in pairs]
        return tensor([each.picture for each in moved])

    @staticmethod
    def forward(context, planes, flows):
        context.flows = flows
        return Warp.along(planes, flows)

    @staticmethod
    def backward(context, gradient):
        return Warp.along(gradient, -context.flows), None


class Gate(nn.Module):
    """The twin of `kernels.blend`. Parameters are scaled so that one learning rate suits all."""

    def __init__(self, hidden, biases, grids, temporal, overlap=0):
        super().__init__()
        self.grids, self.overlap, self.is_forward = grids, overlap, temporal and not overlap
        self.reads_prediction = biases == 64 or not temporal
        count = MOST_FEATURES if self.reads_prediction else MOST_FEATURES - GROUPS
        self.feature_scale = tensor([0.5, 2] + [0.5] * GROUPS + [0.25] * GROUPS)[:count]
        self.feature_zero = tensor([0, 0] + [2] * 2 * GROUPS)[:count]
        self.output_scale = tensor([1.4] * biases + [0.2] * 2)
        self.first = nn.Linear(count, hidden)
        self.tilt = nn.Linear(GROUPS + TRAITS, hidden, bias=False)
        self.gains = nn.Parameter(torch.zeros(TRAITS, GROUPS))
        self.overall_gains = nn.Parameter(torch.zeros(TRAITS, 1))
        self.second = nn.Linear(hidden + 1, biases + 2)
        self.terms = nn.Parameter(torch.zeros(3, 64))
        self.windows = nn.Parameter(torch.zeros(2, 4))

    def window_pair(self):
        analysis, synthesis = torch.cat([self.windows, self.windows.flip(1)], 1).exp()
        return analysis / analysis.square().mean().sqrt(), synthesis

    def forward(self, noisy, prediction, own, other, hint, noise, scale=0):
        """Returns the result, the noise left in it, and the mean gate.

        `noise` holds each clip's spectra and traits.
        """
        spectra = noise[0][:, scale].flatten(1)
        traits = nn.functional.pad(noise[1], (0, 1), value=max(scale - 1, 0) / 2)
        gains = (traits @ (self.gains + 2 * self.overall_gains) @ GROUP_SUMS.T).exp2()
        analysis, synthesis = (torch.outer(w, w).flatten() for w in self.window_pair())
        side, grids = noisy.shape[1], self.grids
        if hint is None:
            variance = own + other if self.is_forward else own
            hint = mismatch_around(noisy, prediction, variance * spectra.mean(1)[:, None, None])
        own, other, hint = (to_blocks(m, grids, 4).mean(-1) for m in (own, other, hint))
        change = to_blocks(noisy - prediction, grids) @ (DCT * analysis).T
        unit = 1 / ((spectra * gains)[:, None] * own[..., None])
        energies = [change.square() * unit]
        if self.reads_prediction:
            energies.append((to_blocks(prediction, grids) @ (DCT.T * DETAIL)).square() * unit)
        doubt = log2(other / own + 0.01)[..., None]
        groups = [log2(energy @ GROUP_SUMS + 1) for energy in energies]
        features = torch.cat([doubt, hint[..., None], *groups], -1)
        hidden = self.first((features - self.feature_zero) * self.feature_scale)
        tilts = self.tilt(torch.cat([tilt(spectra), traits], 1) * TILT_SCALE)
        hidden = (hidden + tilts[:, None]).relu()
        context = self.second(torch.cat([hidden, doubt], -1)) * self.output_scale
        bias, *slopes = context.split([context.shape[-1] - 2, 1, 1], -1)
        terms, logs = self.terms * TERM_SCALE, [log2(energy + 1) for energy in energies]
        log_odds = terms[2] + (bias if bias.shape[-1] == 64 else bias @ GROUP_SUMS.T)
        for slope, term, log_energy in zip(slopes, terms, logs, strict=False):
            log_odds = log_odds + (slope + term) * log_energy
        log_odds = torch.maximum(log_odds, logs[0].detach() - LEEWAY).clamp(max=SURE_ODDS)
        gate = torch.sigmoid((log_odds + ROUGHNESS) * np.log(2))
        result = overlap_add((gate * change) @ (DCT * synthesis), side, grids)
        result = prediction + result / overlap_add((analysis * synthesis)[None, None], side, grids)
        mean, square = gate.mean(-1), gate.square().mean(-1)
        shared = self.overlap * own + (2 - self.overlap) * traits[:, :1] * own.minimum(other)
        maps = own * square + shared * (mean - square) + other * (1 - 2 * mean + square), mean
        return result, *(overlap_add(m[..., None] / len(grids), side, grids, 4) for m in maps)

    @torch.no_grad()
    def export(self):
        """The weights as `engine.gates` reads them."""
        first = self.first.weight * self.feature_scale
        bias = self.first.bias - first @ self.feature_zero
        second = torch.cat([self.second.weight.T, self.second.bias[None]]) * self.output_scale
        weights = {
            "windows": torch.stack(self.window_pair()),
            "first": torch.cat([first.T, bias[None]]),
            "tilt": (self.tilt.weight * TILT_SCALE).T,
            "gains": self.gains + 2 * self.overall_gains,
            "second": second,
            "terms": self.terms * TERM_SCALE,
        }
        return {name: np.ascontiguousarray(value.numpy()) for name, value in weights.items()}

    @torch.no_grad()
    def start_from(self, windows, gate):
        """The inverse of `export`."""
        first, second = tensor(gate.first), tensor(gate.second) / self.output_scale
        self.windows[:] = tensor(windows[:, :4]).log()
        self.first.weight[:] = first[:-1].T / self.feature_scale
        self.first.bias[:] = first[-1] + self.feature_zero @ first[:-1]
        self.tilt.weight[:], self.gains[:] = tensor(gate.tilt.T) / TILT_SCALE, tensor(gate.gains)
        self.second.weight[:], self.second.bias[:] = second[:-1].T, second[-1]
        self.terms[:] = tensor(gate.terms) / TERM_SCALE


class Gates(nn.ModuleDict):
    """One preset's gates for luma or for chroma."""

    def __init__(self, config):
        size = SIZES[config.weights]
        # More than four grids would change little in the weights, and double the time.
        temporal = config.temporal_grids[:4]
        spatial = tuple((y & 4, x & 4) for y, x in config.spatial_grids[:4])  # on whole squares
        super().__init__(
            {
                "forward_gate": Gate(*size, temporal, temporal=True),
                "backward_gate": Gate(*size, temporal, temporal=True, overlap=1),
                "fine_gate": Gate(*size, spatial, temporal=False),
                "coarse_gate": Gate(*size, spatial, temporal=False),
            }
        )
        self.scales, self.preset = config.scales, config.weights
        self.looks_around = config.looks_around
        if not config.look_ahead:
            del self["backward_gate"]

    def no_hint(self, like):
        """What luma's gates get in place of a hint."""
        return None if self.looks_around else torch.zeros_like(like)

    def start_from_package(self, kind):
        for name, gate in self.items():
            gate.start_from(*read_weights(self.preset, kind, name.removesuffix("_gate")))

    def shrink(self, planes, variance, original, noise, hints, subsampling, scale=0):
        """Interscale thresholding. Returns the result and each scale's mean gates."""
        half = resample(planes, halving)
        parent, kept = half, []
        if scale + 1 < self.scales:
            parent, kept = self.shrink(
                half, coarsen(variance), coarsen(original), noise, hints, subsampling, scale + 1
            )
        hint = coarsen(hints[scale].detach(), subsampling) if hints else self.no_hint(variance)
        gate = self["coarse_gate" if scale else "fine_gate"]
        result, _, mean = gate(
            planes, resample(parent, doubling), variance, original, hint, noise, scale
        )
        return result, [mean, *kept]
