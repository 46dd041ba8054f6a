"""Fit the estimate's networks, and take its ranges from footage that each fit has not seen."""

from collections import defaultdict

import numpy as np

from tools.calibrate.cases import FORMAT
from tools.calibrate.check import print_table
from tools.calibrate.collect import FOLDS, Case
from tools.calibrate.network import train
from vdenoise.report.estimate import estimator
from vdenoise.report.estimate.estimator import Calibration

FORMAT_VERSION = 1
COVERED = (3, 97)  # percentiles. Footage from elsewhere strays further, and 90% of it should lie in


def fit(cases: list[Case]) -> None:
    """Write the calibration, and print how it does on footage that was held out."""
    trained = [_train([case for case in cases if case.fold != fold]) for fold in range(FOLDS)]
    results, by_regime, table = [], defaultdict(list), defaultdict(list)
    for case in cases:
        misses, places = [], []
        for frame in case.frames:
            value = estimator.psnr(frame.evidence, trained[case.fold], FORMAT)
            regime = estimator.regime(frame.evidence)
            above = frame.psnr - estimator.anchor(frame.evidence, value, FORMAT)
            misses.append(value - frame.psnr)
            places.append((regime, above))
            by_regime[regime].append(above)
        results.append((case.kind, np.array(misses), places))
    ranges = {regime: np.percentile(found, COVERED).round(2) for regime, found in by_regime.items()}
    stored = {f"{regime}.range": ends for regime, ends in ranges.items()} | _train(cases)
    np.savez(str(estimator.CALIBRATION), version=FORMAT_VERSION, **stored)
    for kind, misses, places in results:
        held = [ranges[regime][0] <= above <= ranges[regime][1] for regime, above in places]
        table[kind].append(("held out", misses, np.array(held)))
    print_table(table)
    print(
        *(f"{regime}: {low:+} to {high:+} dB" for regime, (low, high) in ranges.items()), sep="\n"
    )


def _train(cases: list[Case]) -> Calibration:
    """The first network never sees a codec. The second sees whatever will be given to it."""
    plain = [f for case in cases if case.kind in ("white", "camera") for f in case.frames]
    compressed = [f for case in cases for f in case.frames if estimator.is_compressed(f.evidence)]
    kinds = {"plain": train(plain), "compressed": train(compressed)}
    return {f"{k}.{name}": layer for k, layers in kinds.items() for name, layer in layers.items()}
