"""The twin of `vdenoise.engine.refinement` in PyTorch, and its fitting."""

import numpy as np
import torch
from torch import nn

from vdenoise.engine.refinement import CHANNELS, LIMIT, load_weights
from vdenoise.kernels.dense import COLUMNS

FORMAT_VERSION = 1
INPUTS, HALF, QUARTER, EIGHTH = 32, 32, 48, 64  # channels
SIDE, BATCH, RATE = 40, 8, 0.001  # the side is at half size
FAINT = 0.15  # an error that nobody sees


def fold(pictures):
    count, _, height, width = pictures.shape
    squares = pictures.permute(0, 2, 3, 1).reshape(count, height // 2, 2, width // 2, -1)
    return squares.transpose(2, 3).flatten(3).permute(0, 3, 1, 2)


def unfold(pictures):
    count, _, height, width = pictures.shape
    squares = pictures.permute(0, 2, 3, 1).reshape(count, height, width, 2, -1).transpose(2, 3)
    return squares.reshape(count, 2 * height, 2 * width, -1).permute(0, 3, 1, 2)


class Refinement(nn.ModuleDict):
    def __init__(self):
        layers = {
            "half_": (INPUTS, HALF, 3),  # a module has a method of this name
            "to_quarter": (4 * HALF, QUARTER, 1),
            "quarter": (QUARTER, QUARTER, 3),
            "to_eighth": (4 * QUARTER, EIGHTH, 1),
            "eighth": (EIGHTH, EIGHTH, 3),
            "eighth_again": (EIGHTH, EIGHTH, 3),
            "from_eighth": (EIGHTH, 4 * QUARTER, 1),
            "quarter_again": (QUARTER, QUARTER, 3),
            "from_quarter": (QUARTER, 4 * HALF, 1),
            "half_again": (HALF, HALF, 3),
            "output": (HALF, 4 * CHANNELS, 1),
        }
        super().__init__(
            {n: nn.Conv2d(*sizes, padding=sizes[2] // 2) for n, sizes in layers.items()}
        )
        for name, layer in self.items():
            weights, bias = (load_weights()[name.rstrip("_") + each] for each in ("", ".bias"))
            layer.weight.data[:] = torch.tensor(weights).permute(3, 2, 0, 1)[: layer.out_channels]
            layer.bias.data[:] = torch.tensor(bias)[: layer.out_channels]
        self.to(memory_format=torch.channels_last)

    def forward(self, inputs):
        """Pictures come and go with their channels last."""

        def layer(name, inputs):
            return self[name](inputs).relu_()

        half = layer("half_", inputs.permute(0, 3, 1, 2))
        quarter = layer("quarter", layer("to_quarter", fold(half)))
        eighth = layer("eighth_again", layer("eighth", layer("to_eighth", fold(quarter))))
        quarter = layer("quarter_again", quarter + unfold(self["from_eighth"](eighth)))
        half = layer("half_again", half + unfold(self["from_quarter"](quarter)))
        return unfold(self["output"](half).clamp(-LIMIT, LIMIT)).permute(0, 2, 3, 1)

    @torch.no_grad()
    def export(self):
        """The weights as `engine.refinement` reads them."""
        weights = {"version": np.array(FORMAT_VERSION)}
        for name, layer in self.items():
            name, padding = name.rstrip("_"), (0, -layer.out_channels % COLUMNS)
            for key, values in {
                name: layer.weight.permute(2, 3, 1, 0),
                f"{name}.bias": layer.bias,
            }.items():
                weights[key] = np.ascontiguousarray(
                    nn.functional.pad(values, padding).half().numpy()
                )
        return weights


def _draw_batch(rng, examples):
    crops = []
    for index in rng.integers(len(examples), size=BATCH):
        inputs, errors, deviations, usual = examples[index]
        y, x = rng.integers(len(inputs) - SIDE + 1, size=2)
        box = np.s_[2 * y : 2 * (y + SIDE), 2 * x : 2 * (x + SIDE)]
        crops.append((inputs[y : y + SIDE, x : x + SIDE], errors[box], deviations[box], usual))
    return [torch.from_numpy(np.array(each)).float() for each in zip(*crops, strict=True)]


def fit_refinement(examples, steps):
    """It starts from the package's weights."""
    torch.manual_seed(0)
    rng, model, losses = np.random.default_rng(0), Refinement(), []
    optimizer = torch.optim.AdamW(
        model.parameters(), RATE, (0.9, 0.99), weight_decay=0.02, fused=True
    )
    schedule = torch.optim.lr_scheduler.OneCycleLR(
        optimizer, RATE, total_steps=steps, pct_start=0.04, cycle_momentum=False
    )
    for step in range(1, steps + 1):
        inputs, errors, deviations, usual = _draw_batch(rng, examples)
        # The root keeps smooth crops from counting for nothing.
        before, after = (
            ((each.square().mean((1, 2, 3)) + FAINT) / (usual + FAINT)).sqrt().mean()
            for each in (errors, errors + model(inputs) * deviations)
        )
        optimizer.zero_grad()
        after.backward()
        nn.utils.clip_grad_norm_(model.parameters(), 0.5)
        optimizer.step()
        schedule.step()
        losses.append(20 * (before / after).log10().item())
        if step % 1000 == 0:
            print(f"refinement {step}: gains {np.mean(losses[-1000:]):.2f} dB", flush=True)
    return model
