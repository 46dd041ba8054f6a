"""Options that `denoise` and `live` share."""

from collections.abc import Callable
from typing import Any

from click import option

from vdenoise.settings import Settings

_OPTIONS = [
    option(
        "--strength",
        metavar="X",
        default=Settings.strength,
        help="A multiple of the automatic strength; 0 changes nothing.",
    ),
    option("--chroma-strength", metavar="X", type=float, help="For colour, if not --strength."),
    option(
        "--grain", metavar="X", default=Settings.grain, help="The share of grain to keep, 0 to 1."
    ),
    option("--sigma", metavar="S", type=float, help="The noise in sample values, if you know it."),
]


def strength_options(command: Callable[..., Any]) -> Callable[..., Any]:
    """Add the options that say how much to remove."""
    for add in reversed(_OPTIONS):
        command = add(command)
    return command
