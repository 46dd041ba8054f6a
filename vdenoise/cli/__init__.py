"""The command line: parsing and printing only."""

import gc
import os
from typing import NoReturn

from vdenoise.cli import exits


def main() -> NoReturn:
    """Run the `vdenoise` command and exit."""
    exits.catch_signals()
    gc.set_threshold(50_000)  # importing Numba makes many objects, and no garbage
    # Before OpenCV's import: on Windows it may miss later changes.
    os.environ.setdefault("OPENCV_LOG_LEVEL", "SILENT")
    os.environ.setdefault("OPENCV_FFMPEG_LOGLEVEL", "-8")
    from vdenoise.cli.app import run  # only now, so that Ctrl-C during the import is caught too

    exits.leave(run())
