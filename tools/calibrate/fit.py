"""Fit the estimate's weights, and take its range from footage that each fit has not seen."""

import json
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import asdict, dataclass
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
    sources, misses = sorted({case.source for case in cases}), []
    for fold in range(FOLDS):
        held_out = sources[fold::FOLDS]
        weights = _solve([case for case in cases if case.source not in held_out])
        misses += [(c, _misses([c], weights)) for c in cases if c.source in held_out]
    usual = np.concatenate([miss for case, miss in misses if case.kind != "compressed"])
    above, below = np.abs(np.percentile(usual, [5, 95])).round(2).tolist()
    stored = {"version": 1, **asdict(estimate.Calibration(_solve(cases), below, above))}
    Path(str(estimate.CALIBRATION)).write_text(json.dumps(stored, indent=2) + "\n")
    kinds = defaultdict(list)
    for case, miss in misses:
        kinds[case.kind].append((case.source, miss, (-above <= miss) & (miss <= below)))
    print_table(kinds)


def _denoise(clean: Clip, noisy: Clip, preset: Preset) -> tuple[Values, Values]:
    with Engine(Settings(preset, threads=1)) as engine:
        results = [ready for frame in noisy for ready in engine.push(frame)] + [*engine.flush()]
    evidence = list(map(Witness().examine, noisy, results, [*results[1:], None]))
    truth = [psnrs(a, b)["psnr"] for a, b in zip(clean, results, strict=True)]
    return np.array(evidence), np.array(truth)


def _evidence(cases: list[Case]) -> Evidence:
    return Evidence(*np.concatenate([case.evidence for case in cases]).swapaxes(0, 1))


def _misses(cases: list[Case], weights: dict[str, float]) -> Values:
    errors = estimate.mean_squared_error(_evidence(cases), weights, estimate.ROUNDING)
    return np.asarray(10 * np.log10(255**2 / errors) - np.concatenate([c.psnr for c in cases]))


def _solve(cases: list[Case]) -> dict[str, float]:
    cases = [case for case in cases if case.kind != "compressed"]
    start = dict.fromkeys(estimate.terms(_evidence(cases)), 0.0) | {"detail": 1.0}

    def misses(values: Values) -> Values:
        return _misses(cases, dict(zip(start, values, strict=True)))

    best = least_squares(misses, list(start.values()), loss="soft_l1", f_scale=OUTLIER).x
    return dict(zip(start, best.round(4).tolist(), strict=True))
