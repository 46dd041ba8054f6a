"""The command line: parsing and printing only."""

from typing import NoReturn

from vdenoise.cli import exits


def main() -> NoReturn:
    """Run the `vdenoise` command and exit."""
    exits.catch_signals()
    from vdenoise.cli.app import run  # only now, so that Ctrl-C during the import is caught too

    exits.leave(run())
