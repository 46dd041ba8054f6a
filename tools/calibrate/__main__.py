"""Fit the estimate on a folder of videos and photos, or check it on pairs of clips.

    python -m tools.calibrate fit FOOTAGE    rewrites calibration.npz, with PyTorch
    python -m tools.calibrate check PAIRS    with files NAME.clean.y4m and NAME.NOISE.y4m

Fit again whenever the engine's thresholding or its weights change.
"""

import argparse
from pathlib import Path
from typing import get_args

from tools.calibrate.check import check
from vdenoise.settings import Preset

parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
parser.add_argument("action", choices=["fit", "check"])
parser.add_argument("folder", type=Path)
parser.add_argument("--preset", choices=get_args(Preset), default="balanced", help="to check")
parser.add_argument("--clips", type=int, default=700, help="to fit on")
arguments = parser.parse_args()
if arguments.action == "fit":
    from tools.calibrate.collect import collect
    from tools.calibrate.fit import fit

    fit(list(collect(arguments.folder, arguments.clips)))
else:
    check(arguments.folder, arguments.preset)
