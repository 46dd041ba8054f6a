"""Denoise clips whose clean copies are known, and keep the evidence beside the true error."""

from dataclasses import dataclass
from functools import partial

import numpy as np

from tools.fit.cases import YUV, draw_case
from tools.fit.footage import draw
from tools.fit.parallel import in_parallel
from vdenoise.engine import Engine
from vdenoise.frame import Frame
from vdenoise.report.estimate.evidence import Evidence, EvidenceCollector, Values, sample_blocks
from vdenoise.report.scores.metrics import psnrs
from vdenoise.settings import Preset, Settings

FOLDS = 4
FRAMES, SIDES = 8, (160, 208)
NOISES = {  # as in `tools.fit.cases`, with more that is fresh, since its range is narrow
    "white": (0.36, (3, 30), 0.05),
    "grain": (0.2, (3, 16), 0.4),
    "sensor": (0.4, (2, 16), 0.6),
    "none": (0.04, (1, 1), 0.15),
}
MOST_CLIPPED = 0.02  # of the samples. Clipping shifts the mean, which no estimate can see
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


def collect(footage, clips: int) -> list[Case]:
    cases = []
    for fold in range(FOLDS):
        work = partial(_collect_case, footage.part(fold, FOLDS), fold)
        cases += filter(None, in_parallel(work, f"calibration {fold}", clips // FOLDS))
    return cases


def _collect_case(footage, fold, rng) -> Case | None:
    case = draw_case(rng, footage, rng.choice(SIDES), FRAMES, YUV, rng.random() < 0.7, NOISES)
    if np.isin(case.noisy[-1].planes[0], (0, 255)).mean() > MOST_CLIPPED:
        return None
    frames = observe(case.clean, case.noisy, draw(rng, PRESETS))
    kept = [frames[i] for i in rng.permutation(len(frames))[:KEPT_FRAMES]]
    is_finite = np.isfinite([frame.psnr for frame in kept]).all()
    return Case(fold, "coded" if case.uncoded else case.noise, kept) if is_finite else None


def observe(clean: list[Frame], noisy: list[Frame], preset: Preset) -> list[Observed]:
    with Engine(Settings(preset, threads=1)) as engine:
        results = [ready for frame in noisy for ready in engine.push(frame)] + [*engine.flush()]
    evidence, frames = map(EvidenceCollector().examine, noisy, results, [*results[1:], None]), []
    for seen, truth, result in zip(evidence, clean, results, strict=True):
        pairs = zip(sample_blocks(truth), sample_blocks(result), strict=True)
        errors = [np.square(a - b).mean(0) for a, b in pairs]
        frames.append(Observed(seen, errors, psnrs(truth, result)["psnr"]))
    return frames
