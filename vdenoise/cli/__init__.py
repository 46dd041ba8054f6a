"""The command line: parsing and printing only."""

import gc
from typing import NoReturn

from vdenoise.cli import exits


def main() -> NoReturn:
    """Run the `vdenoise` command and exit."""
    exits.catch_signals()
    gc.set_threshold(50_000)  # importing Numba makes many objects, and no garbage
    from vdenoise.cli.app import run  # only now, so that Ctrl-C during the import is caught too

    exits.leave(run())
