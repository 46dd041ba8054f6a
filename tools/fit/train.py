"""Fit one preset's gates, and write them into the package.

    python -m tools.fit.train clips.npz PRESET [--steps N]

The forward gates are fitted first, as if there were no look-ahead. For a preset that has one, they
are then held still while the backward and the interscale gates are fitted on their results. Noisy
clips are followed from start to end, and gradients reach back a few frames.
"""

import argparse
from dataclasses import dataclass
from pathlib import Path

import cv2
import numpy as np
import torch

from tools.fit.model import COMPUTE, Gates, Warp, carry, coarsen, tensor
from vdenoise.engine.presets import PRESET_CONFIGS
from vdenoise.kernels.transform import filtered_variances
from vdenoise.motion.search import Search, find_flow
from vdenoise.motion.warp import subsample_flow
from vdenoise.noise.spectrum import match_variance

SIZES = {"live": (8, 16), "balanced": (16, 64), "best": (64, 64)}  # hidden units, biases
WEIGHTS = Path(__file__).parents[2] / "vdenoise" / "engine" / "weights"
SIDE, BATCH, STREAMS, REACH = 64, 6, 48, 3
FORMAT_VERSION = 1


@dataclass
class Stream:
    """One plane of a noisy clip, part-way through."""

    clean: torch.Tensor
    frames: torch.Tensor
    variances: torch.Tensor
    spectrum: np.ndarray
    sigma: float
    state: tuple = ()
    time: int = 0

    def __post_init__(self):
        self.state = self.frames[0], self.variances[0]


def add_noise(rng, clean, sigma, blur):
    """Noise that is white or blurred, with its spectrum a little off, as an estimate would be."""
    taps = np.array([blur**3 * rng.random(), blur, 1])
    taps = np.r_[taps, taps[1::-1]] / np.linalg.norm(np.r_[taps, taps[1::-1]])
    count, side, _ = clean.shape
    fields = rng.standard_normal((count, side + 4, side + 4), np.float32)
    noise = np.stack([cv2.sepFilter2D(field, -1, taps, taps)[2:-2, 2:-2] for field in fields])
    power = filtered_variances(taps)
    spectrum = (np.outer(power, power) * sigma**2 + 1 / 12) * np.exp(rng.normal(0, 0.08))
    spectrum = np.float32(spectrum * np.exp(rng.normal(0, 0.05, (8, 8))))
    frames, variances = (
        np.rint(clean + sigma * noise),
        torch.ones(count, side // 4, side // 4),
    )
    return Stream(tensor(clean), tensor(frames), variances, spectrum, sigma)


def draw_clip(rng, clips, lengths):
    """A luma and a chroma stream, cut from a random place."""
    index, length = rng.integers(len(clips[0])), rng.choice(lengths)
    start, (top, left) = rng.integers(24 - length), rng.integers(0, 17, 2)
    sigma, white = np.exp(rng.uniform(np.log(2.5), np.log(35))), rng.random() < 0.55
    is_transposed, streams = rng.random() < 0.5, []
    for planes, step, blur in zip(clips, (2, 1), (0.5, 0.8), strict=True):
        side, y, x = SIDE // 2 * step, top * step, left * step
        clean = planes[index, start : start + length + 1, y : y + side, x : x + side]
        clean = clean.swapaxes(1, 2) if is_transposed else clean
        streams.append(add_noise(rng, clean, sigma, 0 if white else rng.uniform(0, blur)))
        sigma *= 1 if white else rng.uniform(0.5, 1)
    return streams


def fuse(model, role, nows, states, spectra):
    """One step in time, for luma and chroma. `nows` and `states` are (planes, variances) pairs."""
    (now, own), (past, other) = nows[0], states[0]
    flows = []
    for i, spectrum in enumerate(spectra[0]):
        noise = match_variance(spectrum) * (own[i] + other[i]).mean().item()
        padded = (COMPUTE.pad(planes[i].detach().numpy()) for planes in (now, past))
        flows.append(find_flow(*padded, [noise * (1 if role == "forward" else 2)], Search()))
    chroma = COMPUTE.pad(nows[1][0][0].numpy())
    flows = np.stack(flows), np.stack([subsample_flow(flow, chroma, (1, 1)) for flow in flows])
    hint, results = torch.zeros_like(own), []
    for gates, (now, own), (past, other), flow, spectrum in zip(
        model, nows, states, flows, spectra, strict=True
    ):
        moved = Warp.apply(past, flow)
        *result, kept = gates[f"{role}_gate"](now, moved, own, carry(other, flow), hint, spectrum)
        results.append(result)
        hint = coarsen(kept.detach())
    return results


def gather(batch, pick):
    """Stack `pick(stream)`, a tuple of tensors, over the batch: once for luma, once for chroma."""
    planes = zip(*batch, strict=True)
    return [[torch.stack(part) for part in zip(*map(pick, plane), strict=True)] for plane in planes]


def spectra_of(batch):
    return [np.stack([stream.spectrum for stream in plane]) for plane in zip(*batch, strict=True)]


@torch.no_grad()
def filter_ahead(model, batch):
    """Replace clips' frames by the forward pass's results, as the backward pass meets them."""
    states = gather(batch, lambda s: (s.frames[-1], s.variances[-1]))
    for t in reversed(range(len(batch[0][0].frames) - 1)):
        nows = gather(batch, lambda s, t=t: (s.frames[t], s.variances[t]))
        states = fuse(model, "forward", nows, states, spectra_of(batch))
        for i, clip in enumerate(batch):
            for stream, (planes, variances) in zip(clip, states, strict=True):
                stream.frames[t], stream.variances[t] = planes[i], variances[i]
    return batch


def supply(rng, clips, model, role):
    while True:
        if role == "forward":
            yield draw_clip(rng, clips, [3, 6, 12, 21, 21])
        else:
            length = [rng.choice([6, 12, 21, 21])]
            yield from filter_ahead(model, [draw_clip(rng, clips, length) for _ in range(BATCH)])


def advance(model, role, batch):
    """Move a batch of clips a few frames on, and return the loss on what they then show."""
    spectra = spectra_of(batch)
    states = starts = gather(batch, lambda s: s.state)
    for k in range(1, REACH + 1):
        nows = gather(batch, lambda s, k=k: (s.frames[s.time + k], s.variances[s.time + k]))
        states = fuse(model, role, nows, states, spectra)
    # One clip is also judged where it stood, so that first frames are met too.
    truths = gather(batch, lambda s: (s.clean[s.time + REACH], s.clean[s.time], tensor(s.sigma)[0]))
    loss, hints = 0, []
    for gates, state, start, truth, spectrum in zip(
        model, states, starts, truths, spectra, strict=True
    ):
        planes, variance = (torch.cat([a, b[:1]]) for a, b in zip(state, start, strict=True))
        result, hints = gates.shrink(planes, variance, np.r_[spectrum, spectrum[:1]], hints)
        clean, sigma = torch.cat([truth[0], truth[1][:1]]), torch.cat([truth[2], truth[2][:1]])
        error = (result - clean)[:, 2:-2, 2:-2].square().mean((1, 2))
        # Evens out the noise levels; the root keeps smooth clips from counting for nothing.
        loss = loss + (error / sigma**1.1).sqrt().mean()
    for i, clip in enumerate(batch):
        for stream, state in zip(clip, states, strict=True):
            stream.state = tuple(part[i].detach() for part in state)
            stream.time += REACH
    return loss


def fit(model, clips, role, steps, rate, seed):
    rng = np.random.default_rng(seed)
    fresh = supply(rng, clips, model, role)
    streams = [next(fresh) for _ in range(STREAMS)]
    optimizer = torch.optim.Adam(model.parameters(), rate, betas=(0.9, 0.98), fused=True)
    schedule = torch.optim.lr_scheduler.OneCycleLR(
        optimizer, rate, total_steps=steps, pct_start=0.05, cycle_momentum=False
    )
    usual_norm, losses = 1.0, []
    for step in range(1, steps + 1):
        chosen = rng.choice(STREAMS, BATCH, replace=False)
        loss = advance(model, role, [streams[i] for i in chosen])
        optimizer.zero_grad()
        loss.backward()
        norm = torch.nn.utils.clip_grad_norm_(model.parameters(), 2 * usual_norm).item()
        usual_norm += 0.1 * (min(norm, 3 * usual_norm) - usual_norm)
        optimizer.step()
        schedule.step()
        for i in chosen:
            if streams[i][0].time + REACH >= len(streams[i][0].frames):
                streams[i] = next(fresh)
        losses.append(loss.item())
        if step % 250 == 0:
            print(f"{role} {step}: {np.mean(losses[-250:]):.4f}", flush=True)


def export(model, preset):
    weights = {
        f"{kind}.{role.removesuffix('_gate')}.{name}": value
        for kind, gates in zip(("luma", "chroma"), model, strict=True)
        for role, gate in gates.items()
        for name, value in gate.export().items()
        if (preset, role) != ("live", "backward_gate")
    }
    np.savez(WEIGHTS / f"{preset}.npz", version=FORMAT_VERSION, **weights)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("clips", type=Path)
    parser.add_argument("preset", choices=PRESET_CONFIGS)
    parser.add_argument("--steps", type=int, default=3000, help="for each pass")
    parser.add_argument("--rate", type=float, default=0.012)
    parser.add_argument("--save", type=Path, help="keep the forward pass's result in this file")
    parser.add_argument("--start", type=Path, help="start from such a file")
    args = parser.parse_args()
    torch.set_num_threads(1)
    torch.set_flush_denormal(True)
    torch.manual_seed(0)
    with np.load(args.clips) as stored:
        clips = stored["luma"], stored["chroma"]
    model = torch.nn.ModuleList(
        Gates(SIZES[args.preset], PRESET_CONFIGS[args.preset]) for _ in clips
    )
    if args.start:
        model.load_state_dict(torch.load(args.start))
    for role in ["forward"] if args.preset == "live" else ["forward", "backward"]:
        for gates in model if role == "backward" else []:
            gates["backward_gate"].load_state_dict(gates["forward_gate"].state_dict())
        fit(model, clips, role, args.steps, args.rate, seed=[args.steps, len(role)])
        if args.save and role == "forward":
            torch.save(model.state_dict(), args.save)
    export(model, args.preset)


if __name__ == "__main__":
    main()
