"""Denoise clips whose clean copies are known, and keep the evidence beside the true error."""

from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.random import Generator

from tools.calibrate.cases import Clip, add_noise, clean_clip
from tools.fit.footage import read_folder
from vdenoise.engine import Engine
from vdenoise.report.estimate.evidence import Evidence, EvidenceCollector, Values, sample_blocks
from vdenoise.report.scores.metrics import psnrs
from vdenoise.settings import Preset, Settings

FOLDS = 4
KINDS = {"white": 0.42, "camera": 0.28, "compressed": 0.25, "none": 0.05}
PRESETS = {"live": 0.3, "balanced": 0.62, "best": 0.08}
KEPT_FRAMES = 3  # of each case, since its frames are much alike


@dataclass(frozen=True)
class Observed:
    """One frame. `errors` has each plane's true mean squared error, block by block."""

    evidence: list[Evidence]
    errors: list[Values]
    psnr: float


@dataclass(frozen=True)
class Case:
    """One clip with one noise. No two folds share a video or a photo."""

    fold: int
    kind: str
    frames: list[Observed]


def collect(folder: Path, clips: int) -> Iterator[Case]:
    rng = np.random.default_rng(0)
    videos, photos = (list(each.values()) for each in read_folder(folder))
    for index in range(clips):
        fold = index % FOLDS
        clean = clean_clip(rng, videos[fold::FOLDS], photos[fold::FOLDS])
        for kind in (_draw(KINDS, rng), _draw(KINDS, rng)):
            noisy = clean if kind == "none" else add_noise(clean, kind, rng)
            frames = observe(clean, noisy, _draw(PRESETS, rng))
            kept = [frames[i] for i in rng.permutation(len(frames))[:KEPT_FRAMES]]
            if np.isfinite([frame.psnr for frame in kept]).all():
                yield Case(fold, kind, kept)


def observe(clean: Clip, noisy: Clip, preset: Preset) -> list[Observed]:
    with Engine(Settings(preset, threads=1)) as engine:
        results = [ready for frame in noisy for ready in engine.push(frame)] + [*engine.flush()]
    evidence, frames = map(EvidenceCollector().examine, noisy, results, [*results[1:], None]), []
    for seen, truth, result in zip(evidence, clean, results, strict=True):
        pairs = zip(sample_blocks(truth), sample_blocks(result), strict=True)
        errors = [np.square(a - b).mean(0) for a, b in pairs]
        frames.append(Observed(seen, errors, psnrs(truth, result)["psnr"]))
    return frames


def _draw(shares: dict[str, float], rng: Generator) -> str:
    return str(rng.choice(list(shares), p=list(shares.values())))
