"""The engine's thresholding in PyTorch, so that its gates can be fitted by gradient descent.

Planes come in batches, (clips, rows, columns), with sides that are multiples of 16.
"""

from functools import cache

import numpy as np
import torch
from torch import nn

from vdenoise.canvas import Studio
from vdenoise.kernels.blend import CELLS, FEATURES, LEEWAY, OUTPUTS, SURE_ODDS
from vdenoise.kernels.noise import COSINES
from vdenoise.kernels.planes import DOUBLE_TAPS, HALVE_TAPS
from vdenoise.motion.warp import move
from vdenoise.noise.spectrum import coarser, tilt

STUDIO = Studio()
ROUGHNESS = 0.057  # how far the kernels' rough logarithm lies below the true one, on average


def tensor(values):
    return torch.tensor(np.ascontiguousarray(values), dtype=torch.float32)


DCT = tensor(np.kron(COSINES, COSINES))
DETAIL = tensor(np.arange(64) > 0)
CELL_SUMS = tensor(np.eye(CELLS)[np.arange(64) // 16 * 4 + np.arange(64) % 8 // 2])


def log2(x):
    return torch.log2(x) - ROUGHNESS


@cache
def mirrored(size):
    return torch.tensor(np.pad(np.arange(size), 4, "symmetric"))


def to_blocks(planes):
    count, height, width = planes.shape
    padded = planes[:, mirrored(height)][:, :, mirrored(width)]
    squares = padded.reshape(count, height // 4 + 2, 4, width // 4 + 2, 4).transpose(2, 3)
    tall = torch.cat([squares[:, :-1], squares[:, 1:]], 3)
    return torch.cat([tall[:, :, :-1], tall[:, :, 1:]], 4).flatten(3)


def overlap_add(blocks):
    count, rows, columns, _ = blocks.shape
    blocks = blocks.view(count, rows, columns, 8, 8)
    tall = blocks[:, :, :-1, :, 4:] + blocks[:, :, 1:, :, :4]
    squares = tall[:, :-1, :, 4:] + tall[:, 1:, :, :4]
    return squares.transpose(2, 3).reshape(count, 4 * rows - 4, 4 * columns - 4)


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


def coarsen(maps):
    padded = nn.functional.pad(maps[:, None], (1, 1, 1, 1), "replicate")[:, 0]
    rows = padded[:, :-2:2] + 2 * padded[:, 1:-1:2] + padded[:, 2::2]
    return (rows[:, :, :-2:2] + 2 * rows[:, :, 1:-1:2] + rows[:, :, 2::2]) / 16


def carry(maps, flows):
    count, rows, columns = maps.shape
    y, x = np.mgrid[:rows, :columns]
    shift = np.rint(flows[:, :, y // 2, x // 2] / 4).astype(int)
    y, x = np.clip(y + shift[:, 0], 0, rows - 1), np.clip(x + shift[:, 1], 0, columns - 1)
    return maps[torch.arange(count)[:, None, None], torch.tensor(y), torch.tensor(x)]


class Warp(torch.autograd.Function):
    """The engine's own warp. Warping the other way stands in for its adjoint."""

    @staticmethod
    def along(planes, flows):
        pairs = zip(planes.detach().numpy(), flows, strict=True)
        moved = [move(STUDIO.canvas(plane), flow) for plane, flow in pairs]
        return tensor([canvas.picture for canvas in moved])

    @staticmethod
    def forward(context, planes, flows):
        context.flows = flows
        return Warp.along(planes, flows)

    @staticmethod
    def backward(context, gradient):
        return Warp.along(gradient, -context.flows), None


class Gate(nn.Module):
    """The twin of `kernels.blend`. Parameters are scaled so that one learning rate suits all."""

    FEATURE_SCALE = tensor([0.5] * CELLS + [0.25] * CELLS + [0.5, 2])
    FEATURE_ZERO = tensor([2] * 2 * CELLS + [0, 0])
    OUTPUT_SCALE = tensor([1.4] * 64 + [0.2] * 2)

    def __init__(self, hidden, temporal, overlap=0):
        super().__init__()
        self.overlap = overlap
        self.first = nn.Linear(FEATURES, hidden)
        self.tilt = nn.Linear(CELLS, hidden, bias=False)
        self.second = nn.Linear(hidden + 1, 66)
        self.slopes = nn.Parameter(tensor([[3.0] * 64, [0.5 * (not temporal)] * 64]))
        self.windows = nn.Parameter(tensor([[-0.3, -0.1, 0, 0], [-1.6, -0.6, -0.2, 0]]))
        with torch.no_grad():
            self.second.weight *= 0.1
            self.second.weight[:64, -1] = 0.5 * temporal
            self.second.bias[:64], self.second.bias[64:] = -1.2 if temporal else -2.7, 0

    def window_pair(self):
        analysis, synthesis = torch.cat([self.windows, self.windows.flip(1)], 1).exp()
        analysis = analysis / analysis.square().mean().sqrt()
        both = analysis * synthesis
        return analysis, synthesis / (both + both.roll(4))

    def forward(self, noisy, prediction, own, other, hint, spectra):
        """Returns the result, the noise left in it, and the mean gate."""
        analysis, synthesis = (torch.outer(w, w).flatten() for w in self.window_pair())
        change = to_blocks(noisy - prediction) @ (DCT * analysis).T
        unit = 1 / (tensor(spectra).view(-1, 1, 1, 64) * own[..., None])
        changed = change.square() * unit
        guessed = (to_blocks(prediction) @ (DCT.T * DETAIL)).square() * unit
        doubt = log2(other / own + 0.01)[..., None]
        cells = [log2(energy @ CELL_SUMS + 1) for energy in (changed, guessed)]
        features = torch.cat([*cells, doubt, hint[..., None]], -1)
        hidden = self.first((features - self.FEATURE_ZERO) * self.FEATURE_SCALE)
        hidden = (hidden + self.tilt(0.2 * tensor(tilt(spectra)))[:, None, None]).relu()
        context = self.second(torch.cat([hidden, doubt], -1)) * self.OUTPUT_SCALE
        bias, own_slope, guess_slope = context.split([64, 1, 1], -1)
        size = log2(changed + 1)
        log_odds = bias + (own_slope + 0.3 * self.slopes[0]) * size
        log_odds = log_odds + (guess_slope + 0.3 * self.slopes[1]) * log2(guessed + 0.5)
        log_odds = torch.maximum(log_odds, size.detach() - LEEWAY).clamp(max=SURE_ODDS)
        gate = torch.sigmoid((log_odds + ROUGHNESS) * np.log(2))
        result = prediction + overlap_add((gate * change) @ (DCT * synthesis))
        mean, square = gate.mean(-1), gate.square().mean(-1)
        share = square + self.overlap * (mean - square)
        return result, own * share + other * (1 - 2 * mean + square), mean

    @torch.no_grad()
    def export(self):
        """The weights as `engine.gates` reads them."""
        first = self.first.weight * self.FEATURE_SCALE
        bias = self.first.bias - first @ self.FEATURE_ZERO
        second = torch.cat([self.second.weight.T, self.second.bias[None]]) * self.OUTPUT_SCALE
        weights = {
            "windows": torch.stack(self.window_pair())[:, :4],
            "first": torch.cat([first.T, bias[None]]),
            "tilt": 0.2 * self.tilt.weight.T,
            "second": nn.functional.pad(second, (0, OUTPUTS - 66)),
            "slopes": 0.3 * self.slopes,
        }
        return {name: np.ascontiguousarray(value.numpy()) for name, value in weights.items()}


class Gates(nn.ModuleDict):
    """One preset's gates for luma or for chroma."""

    def __init__(self, hidden, scales):
        roles = {"forward": (True, 0), "backward": (True, 1), "fine": (False,), "coarse": (False,)}
        super().__init__({f"{role}_gate": Gate(hidden, *how) for role, how in roles.items()})
        self.scales = scales

    def shrink(self, planes, variance, spectra, hints, scale=0):
        """Interscale thresholding. Returns the result and each scale's mean gates."""
        if scale == self.scales:
            return planes, []
        half = resample(planes, halving)
        parent, kept = self.shrink(half, coarsen(variance), coarser(spectra), hints, scale + 1)
        hint = coarsen(hints[scale].detach()) if hints else torch.zeros_like(variance)
        gate = self["coarse_gate" if scale else "fine_gate"]
        result, _, mean = gate(
            planes, resample(parent, doubling), variance, variance, hint, spectra
        )
        return result, [mean, *kept]
