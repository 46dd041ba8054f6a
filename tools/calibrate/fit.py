"""Fit the estimate's weights, and take its range from footage that each fit has not seen."""

import json
from collections import defaultdict
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from scipy.optimize import least_squares

from tools.calibrate.cases import FORMAT, Clip, add_noise, clean_clips
from tools.calibrate.check import print_table
from vdenoise.engine import Engine
from vdenoise.report import estimate
from vdenoise.report.estimate import Calibration, Weights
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
            yield Case(path.name, "none", *_denoise(clean, clean, "live"))


def fit(cases: list[Case]) -> None:
    """Write the calibration, and print how it does on files that were held out."""
    cases = [case for case in cases if np.isfinite(case.psnr).all()]
    sources, results = sorted({case.source for case in cases}), []
    for fold in range(FOLDS):
        held_out = sources[fold::FOLDS]
        trained = _train([case for case in cases if case.source not in held_out])
        results += [(case, _misses([case], trained)) for case in cases if case.source in held_out]
    above_anchor = [_above_anchor(case, miss) for case, miss in results]
    regimes = estimate.regimes(_evidence([case for case, _ in results]))
    ranges = {
        name: np.percentile(np.concatenate(above_anchor)[regimes == name], [5, 95])
        .round(2)
        .tolist()
        for name in np.unique(regimes).tolist()
    }
    stored = {"version": 1, **_train(cases)._replace(ranges=ranges)._asdict()}
    Path(str(estimate.CALIBRATION)).write_text(json.dumps(stored, indent=2) + "\n")
    kinds = defaultdict(list)
    for (case, miss), truth in zip(results, above_anchor, strict=True):
        low, high = np.transpose([ranges[name] for name in estimate.regimes(_evidence([case]))])
        kinds[case.kind].append((case.source, miss, (low <= truth) & (truth <= high)))
    print_table(kinds)


def _denoise(clean: Clip, noisy: Clip, preset: Preset) -> tuple[Values, Values]:
    with Engine(Settings(preset, threads=1)) as engine:
        results = [ready for frame in noisy for ready in engine.push(frame)] + [*engine.flush()]
    evidence = list(map(Witness().examine, noisy, results, [*results[1:], None]))
    truth = [psnrs(a, b)["psnr"] for a, b in zip(clean, results, strict=True)]
    return np.array(evidence), np.array(truth)


def _evidence(cases: list[Case]) -> Evidence:
    return Evidence(*np.concatenate([case.evidence for case in cases]).swapaxes(0, 1))


def _misses(cases: list[Case], trial: Calibration) -> Values:
    """Each frame's estimate less its true PSNR."""
    return estimate.psnr(_evidence(cases), trial, FORMAT) - np.concatenate([c.psnr for c in cases])


def _above_anchor(case: Case, misses: Values) -> Values:
    return case.psnr - estimate.anchor(_evidence([case]), case.psnr + misses, FORMAT)


def _train(cases: list[Case]) -> Calibration:
    """First on noise that no codec has touched, then the codec's weights on everything."""
    seen, sensed = _evidence(cases), [case for case in cases if case.kind in ("white", "camera")]
    no_codec = dict.fromkeys(estimate.codec_terms(seen), 0.0)
    start = dict.fromkeys(estimate.terms(seen), 0.0) | {"detail": 1.0}
    weights = _solve(lambda trial: _misses(sensed, Calibration(trial, no_codec, {})), start)
    start = no_codec | {"constant": 3.0}
    codec_weights = _solve(lambda trial: _misses(cases, Calibration(weights, trial, {})), start)
    return Calibration(weights, codec_weights, {})


def _solve(misses: Callable[[Weights], Values], start: Weights) -> Weights:
    def named(values: Values) -> Weights:
        return dict(zip(start, values.tolist(), strict=True))

    robust = {"loss": "soft_l1", "f_scale": OUTLIER}
    return named(least_squares(lambda x: misses(named(x)), [*start.values()], **robust).x.round(4))
