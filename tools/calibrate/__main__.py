"""Check the estimate of PSNR on pairs of clips, named NAME.clean.y4m and NAME.NOISE.y4m.

`python -m tools.fit` fits it.
"""

from pathlib import Path
from typing import get_args

from tools.calibrate.check import check
from tools.command import make_parser
from vdenoise.settings import Preset


def main(arguments=None):
    parser = make_parser("tools.calibrate", __doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--preset", choices=get_args(Preset), default="balanced")
    check(**vars(parser.parse_args(arguments)))


if __name__ == "__main__":
    main()
