"""The results in Markdown. `scores` has each denoiser's PSNR on each clip."""

import platform
import re
from pathlib import Path

import numpy as np

from tools.race.entrants import CHAIN, DEGRAIN, DFTTEST
from vdenoise.settings import count_cores

RIVALS = {"live": DFTTEST, "balanced": DEGRAIN, "best": CHAIN}


def processor() -> str:
    listing = Path("/proc/cpuinfo")
    model = re.search(r"model name\s*: (.+)", listing.read_text()) if listing.exists() else None
    cores = count_cores()
    return f"{model[1] if model else platform.processor() or platform.machine()}, cores: {cores}"


def markdown(head: list[str], rows: list[list[str]]) -> str:
    lines = [f"| {' | '.join(cells)} |\n" for cells in (head, *rows)]
    return "".join([lines[0], "|---" * len(head) + "|\n", *lines[1:]])


def tables(scores: dict[str, list[float]], fps: dict[str, float]) -> str:
    """Every denoiser, then each preset against its rival, or else the cleanest peer there is."""
    means = {name: np.mean(values) for name, values in scores.items()}
    ranking = sorted(means, key=lambda name: -means[name])
    peers = [name for name in ranking if name not in RIVALS]
    label = {name: f"`{name}`" if name in RIVALS else name for name in ranking}
    rate = {name: f"{fps[name]:.1f}" if fps else "-" for name in ranking}
    rows = [[label[name], rate[name], f"{means[name]:.2f}"] for name in ranking]
    everyone = markdown(["Denoiser", "1080p fps", "Mean, dB"], rows)
    if not peers:
        return everyone
    rows = []
    for preset, wanted in RIVALS.items():
        against = rival = wanted if wanted in peers else peers[0]
        theirs = means[rival]
        if preset == "best" and len(peers) > 1:
            against = f"The best of {len(peers)} on each clip; for speed, {rival}"
            theirs = np.max([scores[name] for name in peers], axis=0).mean()
        ratio = f"{fps[preset] / fps[rival]:.1f}\N{MULTIPLICATION SIGN}" if fps else "-"
        rows.append(
            [label[preset], against, f"{means[preset] - theirs:.1f} dB", ratio, rate[preset]]
        )
    head = ["Preset", "Against", "Cleaner by", "Faster by", "1080p fps"]
    return f"{everyone}\n{markdown(head, rows)}"
