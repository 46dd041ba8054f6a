"""Fit the estimate's weights, and take its range from footage that each fit has not seen."""

import json
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from dataclasses import asdict, dataclass
from functools import partial
from pathlib import Path

import numpy as np
from scipy.optimize import least_squares

from tools.calibrate.cases import Clip, add_noise, clean_clips
from tools.calibrate.check import print_table
from vdenoise.engine import Engine
from vdenoise.report import estimate
from vdenoise.report.evidence import Evidence, Values, Witness
from vdenoise.report.metrics import psnrs
from vdenoise.settings import Preset, Settings

KINDS = ("white", "camera", "compressed")
FOLDS = 5
OUTLIER = 0.5  # dB, beyond which a miss counts by its size and not by its square
PRESETS: tuple[Preset, ...] = ("live", "balanced", "balanced")

Weights = dict[str, float]


@dataclass(frozen=True)
class Case:
    """One noisy clip. `evidence` has the shape (frames, fields, planes)."""

    source: str
    kind: str
    evidence: Values
    psnr: Values


def collect(folder: Path) -> Iterator[Case]:
    rng = np.random.default_rng(0)
    for path in sorted(folder.iterdir()):
        for clean in clean_clips(path, rng):
            for kind in (*KINDS, str(rng.choice(KINDS))):
                preset = PRESETS[rng.integers(len(PRESETS))]
                found = _denoise(clean, add_noise(clean, kind, rng), preset)
                yield Case(path.name, kind, *found)


def fit(cases: list[Case]) -> None:
    """Write the calibration, and print how it does on files that were held out."""
    sources, results = sorted({case.source for case in cases}), []
    for fold in range(FOLDS):
        held_out = sources[fold::FOLDS]
        weights = _train([case for case in cases if case.source not in held_out])
        results += [(case, _misses([case], *weights)) for case in cases if case.source in held_out]
    misses = np.concatenate([miss for _, miss in results])
    flagged = estimate.is_compressed(_evidence([case for case, _ in results]))
    plain, compressed = (
        estimate.Fit(weights, *np.abs(np.percentile(misses[frames], [95, 5])).round(2).tolist())
        for weights, frames in zip(_train(cases), (~flagged, flagged), strict=True)
    )
    stored = {"version": 1, "plain": asdict(plain), "compressed": asdict(compressed)}
    Path(str(estimate.CALIBRATION)).write_text(json.dumps(stored, indent=2) + "\n")
    kinds = defaultdict(list)
    for case, miss in results:
        held = [(-each.above <= miss) & (miss <= each.below) for each in (compressed, plain)]
        in_range = np.where(estimate.is_compressed(_evidence([case])), *held)
        kinds[case.kind].append((case.source, miss, in_range))
    print_table(kinds)


def _denoise(clean: Clip, noisy: Clip, preset: Preset) -> tuple[Values, Values]:
    with Engine(Settings(preset, threads=1)) as engine:
        results = [ready for frame in noisy for ready in engine.push(frame)] + [*engine.flush()]
    evidence = list(map(Witness().examine, noisy, results, [*results[1:], None]))
    truth = [psnrs(a, b)["psnr"] for a, b in zip(clean, results, strict=True)]
    return np.array(evidence), np.array(truth)


def _evidence(cases: list[Case]) -> Evidence:
    return Evidence(*np.concatenate([case.evidence for case in cases]).swapaxes(0, 1))


def _misses(cases: list[Case], plain: Weights, compressed: Weights | None = None) -> Values:
    """Each frame's estimate less its true PSNR."""
    seen = _evidence(cases)
    psnr = 10 * np.log10(255**2 / estimate.mean_squared_error(seen, plain, estimate.ROUNDING))
    if compressed:
        psnr -= estimate.is_compressed(seen) * estimate.codec_loss(seen, compressed)
    return psnr - np.concatenate([case.psnr for case in cases])


def _train(cases: list[Case]) -> tuple[Weights, Weights]:
    seen, uncompressed = _evidence(cases), [case for case in cases if case.kind != "compressed"]
    plain = _solve(partial(_misses, uncompressed), estimate.terms(seen), detail=1)
    return plain, _solve(partial(_misses, cases, plain), estimate.codec_terms(seen), constant=3)


def _solve(misses: Callable[[Weights], Values], terms: Iterable[str], **guess: float) -> Weights:
    def named(values: Values) -> Weights:
        return dict(zip(terms, values.tolist(), strict=True))

    start = [guess.get(name, 0.0) for name in terms]
    best = least_squares(lambda x: misses(named(x)), start, loss="soft_l1", f_scale=OUTLIER)
    return named(best.x.round(4))
