"""Refit the package's weights on a folder of clean videos and photos. It needs PyTorch and Linux.

Each stage is seeded, uses the weights of those before it, and writes its own into the package.
"""

import os
from functools import partial
from pathlib import Path

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # there is a process for each core

import numpy as np
import torch

from tools.calibrate.collect import collect
from tools.calibrate.fit import fit as fit_calibration
from tools.command import make_parser
from tools.fit.estimator import fit_estimator
from tools.fit.footage import read_footage
from tools.fit.images import draw_image
from tools.fit.observations import observe
from tools.fit.parallel import forked_map, in_parallel
from tools.fit.recursion import LENGTHS, fit_gates
from tools.fit.refinement import fit_refinement
from tools.fit.tracks import draw_tracks
from vdenoise.engine import gates, refinement
from vdenoise.noise import estimator

GATE_STEPS = {"best": 1300, "balanced": 2000, "live": 2750}  # for each pass
GATE_RATE = 0.0025


def _draw(work, footage, name, count, **options):
    return in_parallel(partial(work, footage=footage, **options), name, count)


def refit_estimator(footage, scaled):
    found = [each for case in _draw(observe, footage, "samples", scaled(20_000)) for each in case]
    observations = {name: np.array([each.pop(name) for each in found]) for name in [*found[0]]}
    np.savez(str(estimator.WEIGHTS), **fit_estimator(observations, scaled(64_000)).export())
    estimator.load_weights.cache_clear()


def refit_gates(footage, scaled):
    """They start from the package's, one preset to a core."""
    clips = _draw(partial(draw_tracks, count=max(LENGTHS)), footage, "clips", scaled(1600))
    stills = _draw(partial(draw_tracks, count=1), footage, "stills", scaled(1000))

    def refit(preset):
        weights = fit_gates(preset, clips, stills, scaled(GATE_STEPS[preset]), GATE_RATE)
        np.savez(str(gates.WEIGHTS / f"{preset}.npz"), **weights)

    forked_map(refit, GATE_STEPS)
    gates.load_step.cache_clear()


def refit_refinement(footage, scaled):
    model = fit_refinement(_draw(draw_image, footage, "images", scaled(8000)), scaled(20_000))
    np.savez(str(refinement.WEIGHTS), **model.export())
    refinement.load_weights.cache_clear()


def refit_calibration(footage, scaled):
    fit_calibration(collect(footage, scaled(1600)), scaled(3000))


STAGES = {
    stage.__name__.removeprefix("refit_"): stage
    for stage in (refit_estimator, refit_gates, refit_refinement, refit_calibration)
}


def main(arguments=None):
    parser = make_parser("tools.fit", __doc__)
    parser.add_argument("footage", type=Path, metavar="FOLDER")
    parser.add_argument("--stages", nargs="+", choices=STAGES, default=STAGES, help="(all)")
    parser.add_argument("--effort", type=float, default=1, help="scales the cases and steps (1)")
    options = parser.parse_args(arguments)
    torch.set_num_threads(1)  # which keeps the results repeatable, and forking safe
    torch.set_flush_denormal(True)
    footage = read_footage(options.footage)
    for name in filter(options.stages.__contains__, STAGES):
        STAGES[name](footage, lambda count: max(round(count * options.effort), 60))


if __name__ == "__main__":
    main()
