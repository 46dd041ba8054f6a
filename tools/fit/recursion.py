"""Fit one preset's gates, through the engine's recursion and its real motion search.

The forward gates are fitted first, as if there were no look-ahead. For a preset that has one, they
are then held still while the backward and the interscale gates are fitted on their results. Clips
are followed from start to end, and gradients reach back a few frames.
"""

from collections import defaultdict

import numpy as np
import torch

from tools.fit.gates import COMPUTE, Gates, Warp, carry, coarsen, tensor
from tools.fit.tracks import KEPT_SIDE, Track
from vdenoise.engine.backward import SEARCH_VARIANCE_FACTOR
from vdenoise.engine.presets import PRESET_CONFIGS
from vdenoise.kernels.maps import SQUARE
from vdenoise.motion.search import Search, find_flow
from vdenoise.motion.warp import subsample_flow
from vdenoise.noise.spectrum import match_variance

FORMAT_VERSION = 3
KINDS = ("luma", "chroma")
SIDE, BATCH, BATCHES, REACH = 64, 10, 8, 3
LENGTHS = (4, 7, 13, 22, 22)  # one more than a multiple of `REACH`
STILLS, STILL_WEIGHT = 3, 0.12  # each step also has so many single pictures
TRAIT_PACE = 3  # the weights of the traits get a signal only from some clips, so they move faster
FAINT = 0.15  # an error that nobody sees
POINT_WEIGHT = 8  # a star is few samples, but one that is lost is missed


def find_points(planes):
    """Near 1 around each bright point on a plain ground, and near 0 elsewhere."""
    padded, side = torch.nn.functional.pad(planes, [3] * 4, "replicate"), planes.shape[1]
    ring = (0, 3), (6, 3), (3, 0), (3, 6), (1, 1), (1, 5), (5, 1), (5, 5)
    around = torch.stack([padded[:, y : y + side, x : x + side] for y, x in ring])
    least, most = around.aminmax(dim=0)
    points = ((planes - most) / (most - least + 2) - 1.5).clamp(0, 1)
    return torch.nn.functional.max_pool2d(points, 3, 1, 1)


class Batch:
    """Crops of some clips that have one length and one subsampling, part-way through."""

    def __init__(self, rng, clips, length):
        self.halvings = int(clips[0][1].clean.shape[1] < KEPT_SIDE)
        crops = [self._crop(rng, clip, length) for clip in clips]
        self.tracks = [
            Track(*(tensor(np.stack(field, 1)) for field in zip(*channel, strict=True)))
            for channel in zip(*crops, strict=True)
        ]
        self.length, self.time, self.states = length, 0, self.frame(0)
        self.originals = [track.variances.clone() for track in self.tracks]

    def _crop(self, rng, clip, length):
        start = rng.integers(len(clip[0].clean) - length + 1) * (rng.random() < 0.7)
        corner = 8 * rng.integers((KEPT_SIDE - SIDE) // 8 + 1, size=2)
        for track, halvings in zip(clip, (0, self.halvings), strict=True):
            fields = [field[start : start + length] for field in track]
            for index, step in enumerate(np.array([1, 1, SQUARE]) << halvings):
                (y, x), side = corner // step, SIDE // step
                fields[index] = fields[index][:, y : y + side, x : x + side]
            yield fields

    def frame(self, time):
        """Each channel's planes and variances."""
        return [(track.noisy[time], track.variances[time]) for track in self.tracks]

    def advance(self, model, role):
        """Blend the next frame with the states, which it replaces."""
        self.time += 1
        nows = self.frame(self.time)
        flows, hint = self._find_flows(role, nows), model[0].no_hint(nows[0][1])
        for index, (gates, track) in enumerate(zip(model, self.tracks, strict=True)):
            (now, own), (past, other), flow = nows[index], self.states[index], flows[index]
            arrays = now, Warp.apply(past, flow), own, carry(other, flow), hint
            noise = track.spectra[self.time], track.traits[self.time]
            *self.states[index], kept = gates[f"{role}_gate"](*arrays, noise)
            hint = coarsen(kept.detach(), self.halvings)

    def _find_flows(self, role, nows):
        (now, own), (past, other) = nows[0], self.states[0]
        variances = (own + other).detach().mean((1, 2)).numpy()
        variances *= SEARCH_VARIANCE_FACTOR if role == "backward" else 1
        flows = []
        for i, spectra in enumerate(self.tracks[0].spectra[self.time].numpy()):
            padded = (COMPUTE.pad(planes[i].detach().numpy()) for planes in (now, past))
            noise = [float(match_variance(each) * variances[i]) for each in spectra]
            flows.append(find_flow(*padded, noise, Search()))
        chroma, subsampling = COMPUTE.pad(nows[1][0][0].numpy()), (self.halvings,) * 2
        return np.stack(flows), np.stack([subsample_flow(f, chroma, subsampling) for f in flows])

    @torch.no_grad()
    def filter_ahead(self, model):
        """Replace the frames by the forward pass's results, in the order of the backward pass."""
        while self.time + 1 < self.length:
            self.advance(model, "forward")
            for track, state in zip(self.tracks, self.states, strict=True):
                track.noisy[self.time], track.variances[self.time] = state
        self.tracks = [Track(*(field.flip(0) for field in track)) for track in self.tracks]
        self.originals = [each.flip(0) for each in self.originals]
        self.time, self.states = 0, self.frame(0)

    def loss(self, model):
        """Of the states, once they are thresholded across scales."""
        loss, hints = 0, []
        for index, gates in enumerate(model):
            now = Track(*(field[self.time] for field in self.tracks[index]))
            arrays = *self.states[index], self.originals[index][self.time]
            result, hints = gates.shrink(*arrays, (now.spectra, now.traits), hints, self.halvings)
            errors = (result - now.clean).square()
            errors = errors if index else errors * (1 + POINT_WEIGHT * find_points(now.clean))
            error = errors[:, 2:-2, 2:-2].mean((1, 2))
            # The root keeps smooth crops from counting for nothing, and hard clips count for more.
            loss = loss + ((error + FAINT) / (now.usual + FAINT) ** 0.85).sqrt().mean()
        self.states = [[part.detach() for part in state] for state in self.states]
        return loss


def batches(rng, clips, lengths, size):
    """Endless batches, each of a length that is drawn from `lengths`."""
    groups = defaultdict(list)
    for clip in clips:
        for length in set(lengths):
            if len(clip[0].clean) >= length:
                groups[length, clip[1].clean.shape[1]].append(clip)
    shares = np.array([lengths.count(length) * len(each) for (length, _), each in groups.items()])
    while True:
        (length, _), group = list(groups.items())[rng.choice(len(groups), p=shares / shares.sum())]
        yield Batch(rng, [group[i] for i in rng.integers(len(group), size=size)], length)


def _fit_pass(model, role, clips, stills, steps, rate):
    rng = np.random.default_rng([steps, len(role)])
    moving, single = batches(rng, clips, LENGTHS, BATCH), batches(rng, stills, (1,), STILLS)
    groups = [
        {
            "params": [
                p for n, p in model.named_parameters() if ("gains" in n or "tilt" in n) == fast
            ]
        }
        for fast in (False, True)
    ]
    optimizer = torch.optim.Adam(groups, betas=(0.9, 0.98), fused=True)
    schedule = torch.optim.lr_scheduler.OneCycleLR(
        optimizer,
        [rate, TRAIT_PACE * rate],
        total_steps=steps,
        pct_start=0.05,
        cycle_momentum=False,
    )
    is_last = role == "backward" or "backward_gate" not in model[0]
    usual_norm, losses, running = 1.0, [], [None] * BATCHES
    for step in range(1, steps + 1):
        if not (batch := running[step % BATCHES]) or batch.time + REACH >= batch.length:
            batch = running[step % BATCHES] = next(moving)
            if role == "backward":
                batch.filter_ahead(model)
        for _ in range(REACH):
            batch.advance(model, role)
        loss = batch.loss(model)
        losses.append(loss.item())
        if is_last:
            loss = loss + STILL_WEIGHT * next(single).loss(model)
        optimizer.zero_grad()
        loss.backward()
        norm = torch.nn.utils.clip_grad_norm_(model.parameters(), 2 * usual_norm).item()
        usual_norm += 0.1 * (min(norm, 3 * usual_norm) - usual_norm)
        optimizer.step()
        schedule.step()
        if step % 250 == 0:
            print(f"{model[0].preset} {role} {step}: {np.mean(losses[-250:]):.4f}", flush=True)


def load_gates(preset):
    """The package's gates, for luma and for chroma."""
    model = torch.nn.ModuleList(Gates(PRESET_CONFIGS[preset]) for _ in KINDS)
    for kind, gates in zip(KINDS, model, strict=True):
        gates.start_from_package(kind)
    return model


def fit_gates(preset, clips, stills, steps, rate):
    """The weights, as `engine.gates` reads them. Each pass takes so many steps."""
    model = load_gates(preset)
    for role in ("forward", "backward"):
        if f"{role}_gate" in model[0]:
            _fit_pass(model, role, clips, stills, steps, rate)
    weights = {
        f"{kind}.{role.removesuffix('_gate')}.{name}": value
        for kind, gates in zip(KINDS, model, strict=True)
        for role, gate in gates.items()
        for name, value in gate.export().items()
    }
    return weights | {"version": np.array(FORMAT_VERSION)}
