"""Fit one of the estimate's two networks by gradient descent."""

import numpy as np
import torch
from torch import nn

from tools.calibrate.collect import Observed
from vdenoise.report.estimate.estimator import MOST_LOG, ROUNDING, block_inputs, plane_inputs

HIDDEN = 16
BLOCKS = (256, 64, 64)  # drawn from each plane, in proportion to their sizes
BATCH, RATE, DECAY = 16, 0.01, 0.1
OUTLIER = 0.5  # dB, beyond which a frame's miss counts by its size and not by its square
BLOCK_SAY = 0.5  # the weight of each block's own error, against the frame's


def train(frames: list[Observed], steps: int) -> dict[str, np.ndarray]:
    """The layers, as `report.estimate` reads them."""
    torch.manual_seed(0)
    rng = np.random.default_rng(0)
    inputs, noise, truth = (
        torch.tensor(np.array(each), dtype=torch.float32)
        for each in zip(*(_draw_blocks(frame, rng) for frame in frames), strict=True)
    )
    mean, spread = inputs[:, ::16].mean((0, 1)), inputs[:, ::16].std((0, 1)).clamp(min=0.01)
    inputs.sub_(mean).div_(spread)
    first, last = nn.Linear(len(mean), HIDDEN), nn.Linear(HIDDEN, 1)
    nn.init.constant_(last.bias, -2)
    optimizer = torch.optim.AdamW([*first.parameters(), *last.parameters()], weight_decay=DECAY)
    schedule = torch.optim.lr_scheduler.OneCycleLR(optimizer, RATE, total_steps=steps)
    for _ in range(steps):
        batch = torch.randint(len(frames), (BATCH,))
        logs = last(first(inputs[batch]).relu())[..., 0].clamp(max=MOST_LOG)
        found, true = logs.exp() * noise[batch] + ROUNDING, truth[batch]
        decibels = (10 * each.mean(1).clamp(min=1e-3).log10() for each in (found, true))
        loss = nn.functional.smooth_l1_loss(*decibels, beta=OUTLIER)
        loss += BLOCK_SAY * (true / found + found.log()).clamp(max=30).mean()
        optimizer.zero_grad()
        loss.backward()
        optimizer.step()
        schedule.step()

    with torch.no_grad():
        weights, count = first.weight / spread, len(block_inputs(frames[0].evidence[0]))
        weights[:, count] += first.bias - weights @ mean  # on the plane's input that is always 1
        output = torch.cat([last.weight[0], last.bias])
    layers = {"blocks": weights[:, :count], "plane": weights[:, count:], "output": output}
    return {name: np.ascontiguousarray(layer.numpy()) for name, layer in layers.items()}


def _draw_blocks(frame: Observed, rng: np.random.Generator) -> list[np.ndarray]:
    """Some blocks' inputs, noise variances and true errors."""
    planes = []
    for seen, errors, count in zip(frame.evidence, frame.errors, BLOCKS, strict=True):
        drawn = rng.choice(len(errors), count, replace=False)
        inputs = np.hstack([block_inputs(seen).T[drawn], np.tile(plane_inputs(seen), (count, 1))])
        planes.append((inputs, seen.noise * seen.levels[drawn], errors[drawn]))
    return [np.concatenate(each) for each in zip(*planes, strict=True)]
