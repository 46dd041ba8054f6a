"""The twin of `vdenoise.noise.estimator` in PyTorch, and its fitting."""

import numpy as np
import torch
from torch import nn

from vdenoise.kernels.dense import COLUMNS
from vdenoise.kernels.noise import BAND_OF
from vdenoise.noise import estimator
from vdenoise.noise.brightness import KNOTS
from vdenoise.noise.estimator import DOUBTS, MOST_LOG, SPECTRUM_POINTS
from vdenoise.noise.model import GRID, TRAITS
from vdenoise.noise.sampling import SAMPLED_SCALES
from vdenoise.noise.spectrum import SCALES

FORMAT_VERSION = 1
ENERGIES, CONDITIONS, NARROW, WIDE = 32 * SAMPLED_SCALES, 4, 32, 128
BATCH, RATE = 32, 0.004
QUICK_SHARE, QUICK_PLACES = 0.75, 128  # of the steps take only so many places, to save time
BY_PLACE = ("logs", "knots", "positions", "levels")
LOG_GAIN = 0.4  # brings the logarithms of energies to about the size of the other inputs
TOO_HIGH = 1.3  # an estimate that is too high costs detail, so it counts this many times
# Noise does not matter below this variance, nor a coefficient below this share of the mean.
FAINT, FAINT_SHARE = 0.25, 0.02
SCALE_WEIGHTS = torch.tensor([1, 0.7, 0.4, 0.2])

KNOT_TIES, FINE_POINTS, COARSE_POINTS = map(
    torch.tensor, (estimator.KNOT_TIES, estimator.FINE_POINTS, estimator.COARSE_POINTS)
)
_BANDS = np.kron(*[np.eye(4)[list(BAND_OF)]] * 2)
BAND_MEANS = torch.tensor(_BANDS / _BANDS.sum(0), dtype=torch.float32)
_LEVEL = np.full((ENERGIES, ENERGIES), 1 / ENERGIES)
# Bands rise and fall together, so the layers see their differences enlarged. That speeds the fit.
SPREAD = torch.tensor(LOG_GAIN * (2 * np.eye(ENERGIES) - 1.7 * _LEVEL), dtype=torch.float32)


def tents(places, count):
    return (1 - (places.clamp(0, count - 1)[..., None] - torch.arange(count)).abs()).relu()


class Estimator(nn.Module):
    def __init__(self):
        super().__init__()
        summary = ENERGIES + 2 * NARROW + CONDITIONS
        self.place, self.conditions = (
            nn.Linear(ENERGIES, NARROW),
            nn.Linear(CONDITIONS, NARROW, False),
        )
        self.context, self.picture = nn.Linear(NARROW, NARROW), nn.Linear(NARROW, NARROW, False)
        self.level, self.evenness = nn.Linear(NARROW, 2), nn.Parameter(torch.tensor(-2.0))
        self.weigh, self.say = nn.Linear(NARROW + 1, NARROW), nn.Linear(NARROW, SAMPLED_SCALES + 1)
        self.first, self.second = nn.Linear(summary, WIDE), nn.Linear(WIDE, WIDE)
        self.output = nn.Linear(WIDE + summary, SPECTRUM_POINTS + len(TRAITS))
        self.review, self.change = nn.Linear(NARROW + 2, NARROW), nn.Linear(NARROW, 2)
        with torch.no_grad():
            self.change.weight *= 0.1
            self.output.weight *= 0.1

    def forward(self, logs, knots, positions, conditions):
        """The log level at each place, the spectra that it multiplies, and the raw traits."""
        hidden = logs @ (SPREAD @ self.place.weight.T)
        hidden = (hidden + (self.place.bias + self.conditions(conditions))[:, None]).relu()
        hidden = (self.context(hidden) + self.picture(hidden.mean(1))[:, None]).relu()
        levels, says = self.level(hidden).clamp(-MOST_LOG, MOST_LOG).unbind(-1)
        knots, grid = tents(knots, KNOTS), tents(positions, GRID).unbind(2)
        levels = self._fit_levels(knots, grid, levels, says.softmax(1))

        relative = levels - levels.mean(1, keepdim=True)
        again = torch.cat([hidden, levels[..., None], relative[..., None]], -1)
        changes, says = self.change(self.review(again).relu()).clamp(-MOST_LOG, MOST_LOG).unbind(-1)
        levels = levels + self._fit_levels(knots, grid, changes, says.softmax(1))

        hidden = self.weigh(torch.cat([hidden, levels[..., None]], -1)).relu()
        says = self.say(hidden).clamp(-MOST_LOG, MOST_LOG).mT.softmax(-1)
        means = (says[:, :-1] * (-levels[:, None]).exp()) @ logs.exp()
        means = means.unflatten(-1, (SAMPLED_SCALES, -1)).diagonal(dim1=1, dim2=2).mT.flatten(1)
        parts = means.log() @ SPREAD, (says[:, -1:] @ hidden)[:, 0], hidden.mean(1), conditions
        summary = torch.cat(parts, 1)
        outputs = self.output(
            torch.cat([self.second(self.first(summary).relu()).relu(), summary], 1)
        )
        sizes = len(FINE_POINTS), SPECTRUM_POINTS - len(FINE_POINTS), len(TRAITS)
        fine, coarse, traits = outputs.clamp(-MOST_LOG, MOST_LOG).split(sizes, 1)
        coarse = coarse.unflatten(1, (SCALES - 1, -1)) @ COARSE_POINTS
        return levels, torch.cat([(fine @ FINE_POINTS)[:, None], coarse], 1).exp(), traits

    def _fit_levels(self, knots, grid, levels, says):
        sums = torch.stack([says * levels, says], 1) @ knots @ KNOT_TIES
        by_brightness = (knots @ (sums[:, 0] / sums[:, 1])[..., None])[..., 0]
        down, across = grid
        weighted = down.mT * says[:, None]
        gains = (weighted * (levels - by_brightness)[:, None]) @ across
        gains = gains / (weighted @ across + self.evenness.exp())
        return by_brightness + (down @ gains * across).sum(-1)

    @torch.no_grad()
    def export(self):
        """The weights as `noise.estimator` reads them."""
        weights = {"version": np.array(FORMAT_VERSION), "evenness": self.evenness.exp().numpy()}
        for name, layer in self.named_children():
            matrix, padding = layer.weight.T.clone(), (0, -layer.out_features % COLUMNS)
            if (start := {"place": 0, "first": 0, "output": WIDE}.get(name)) is not None:
                matrix[start : start + ENERGIES] = SPREAD @ matrix[start : start + ENERGIES]
            weights[name] = np.ascontiguousarray(nn.functional.pad(matrix, padding).numpy())
            if layer.bias is not None:
                weights[f"{name}.bias"] = nn.functional.pad(layer.bias, padding).detach().numpy()
        return weights


def losses(model, batch):
    """The parts of the loss, for each observation."""
    inputs = batch["logs"].float(), batch["knots"], batch["positions"], batch["conditions"]
    levels, spectra, traits = model(*inputs)
    level = levels.exp().mean(1, keepdim=True)
    found, true = spectra * level[..., None], batch["spectra"].flatten(2)
    faint = FAINT * batch["unit"][:, None, None] + FAINT_SHARE * true.mean(2, keepdim=True)

    def miss(pool):
        return ((pool(found) + faint) / (pool(true) + faint)).log()

    def cost(misses):
        return torch.maximum(TOO_HIGH * misses, -misses).mean(2)

    whole, bands = (
        miss(lambda each: each.mean(2, keepdim=True)),
        miss(lambda each: each @ BAND_MEANS),
    )
    shape = levels.exp() / level
    is_noisy = true[:, 0].mean(1) > 2 * FAINT * batch["unit"]
    deviance = (batch["levels"] / shape + shape.log()).mean(1) - 1
    slips = (traits[:, :3] - batch["traits"]).square()
    slips = slips[:, :2].sum(1) * (1 - batch["conditions"][:, 0]) + slips[:, 2]
    sizes = bands.detach().abs().mean(2)[:, 1:3].mean(1)
    sizes, doubts = torch.stack([whole.detach()[:, 0, 0].abs(), sizes], 1), traits[:, 3:]
    return {
        "level": cost(whole)[:, 0],
        "bands": cost(bands) @ SCALE_WEIGHTS,
        "finest": 0.3 * cost(miss(lambda each: each))[:, 0],
        "shape": 12 * torch.where(is_noisy, deviance, 0.1 * shape.log().square().mean(1)),
        "traits": 1.5 * slips,
        "doubts": 0.05 * ((sizes + DOUBTS[0]) * (-doubts).exp() + doubts).sum(1),
    }


def fit_estimator(observations, steps):
    """`observations` has one array for each key of an observation."""
    torch.manual_seed(0)
    data = {name: torch.from_numpy(values) for name, values in observations.items()}
    model, recent = Estimator(), []
    optimizer = torch.optim.AdamW(
        model.parameters(), RATE, (0.9, 0.99), weight_decay=0.02, fused=True
    )
    schedule = torch.optim.lr_scheduler.OneCycleLR(
        optimizer, RATE, total_steps=steps, pct_start=0.03, cycle_momentum=False
    )
    for step in range(1, steps + 1):
        chosen = torch.randint(len(data["unit"]), (BATCH,))
        count = QUICK_PLACES if step < QUICK_SHARE * steps else estimator.USUAL_PLACES
        places = slice(start := step * count % estimator.USUAL_PLACES, start + count)
        batch = {n: (v[:, places] if n in BY_PLACE else v)[chosen] for n, v in data.items()}
        parts = losses(model, batch)
        means = torch.stack([each.mean() for each in parts.values()])
        optimizer.zero_grad()
        means.sum().backward()
        nn.utils.clip_grad_norm_(model.parameters(), 2)
        optimizer.step()
        schedule.step()
        recent.append(means.detach())
        if step % 2000 == 0:
            means, recent = torch.stack(recent).mean(0), []
            figures = (f"{name} {mean:.3f}" for name, mean in zip(parts, means, strict=True))
            print(f"estimator {step}:", *figures, flush=True)
    return model
