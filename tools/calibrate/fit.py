"""Fit the estimate's networks, and take its ranges from footage that each fit has not seen."""

from collections import defaultdict

import numpy as np

from tools.calibrate.check import print_table
from tools.calibrate.collect import FOLDS, Case
from tools.calibrate.network import train
from tools.fit.cases import YUV
from tools.fit.parallel import forked_map
from vdenoise.report.estimate import estimator
from vdenoise.report.estimate.estimator import Calibration

FORMAT_VERSION = 2
# Percentiles. Footage from elsewhere strays further, and 90% of it should lie in. It strays upward
# more often, since most of the clean clips here have grain of their own, which counts as lost.
COVERED = (3, 98.5)


def fit(cases: list[Case], steps: int) -> None:
    """Write the calibration, and print how it does on footage that was held out."""
    # The last fit holds no fold out, and is the one that is stored.
    trained = forked_map(
        lambda fold: _train([case for case in cases if case.fold != fold], steps), range(FOLDS + 1)
    )
    results, by_regime, table = [], defaultdict(list), defaultdict(list)
    for case in cases:
        misses, places = [], []
        for frame in case.frames:
            value = estimator.psnr(frame.evidence, trained[case.fold], YUV)
            regime = estimator.regime(frame.evidence)
            above = frame.psnr - estimator.anchor(frame.evidence, value, YUV)
            misses.append(value - frame.psnr)
            places.append((regime, above))
            by_regime[regime].append(above)
        results.append((case.kind, np.array(misses), places))
    ranges = {regime: np.percentile(found, COVERED).round(2) for regime, found in by_regime.items()}
    stored = {f"{regime}.range": ends for regime, ends in ranges.items()} | trained[-1]
    np.savez(str(estimator.CALIBRATION), version=FORMAT_VERSION, **stored)
    for kind, misses, places in results:
        held = [ranges[regime][0] <= above <= ranges[regime][1] for regime, above in places]
        table[kind].append(("held out", misses, np.array(held)))
    print_table(table)
    print(
        *(f"{regime}: {low:+} to {high:+} dB" for regime, (low, high) in ranges.items()), sep="\n"
    )


def _train(cases: list[Case], steps: int) -> Calibration:
    """Each network sees the frames that will be given to it."""
    by_kind = defaultdict(list)
    for frame in (frame for case in cases for frame in case.frames):
        by_kind[estimator.kind(frame.evidence)].append(frame)
    kinds = {kind: train(frames, steps) for kind, frames in by_kind.items()}
    return {f"{k}.{name}": layer for k, layers in kinds.items() for name, layer in layers.items()}
