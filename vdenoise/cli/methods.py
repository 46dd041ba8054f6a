"""The options of `vdenoise denoise` that choose a published method."""

from collections.abc import Callable
from typing import Any, TypeVar, get_args

from click import BadParameter, Choice, Context, Parameter, option

from vdenoise.methods.settings import DEFAULT_METHOD, METHODS, Border, Estimator

Command = TypeVar("Command", bound=Callable[..., Any])


def _matrix(context: Context, parameter: Parameter, text: str | None) -> list[list[float]] | None:
    if text is None:
        return None
    try:
        numbers = [float(each) for each in text.split(",")]
    except ValueError:
        numbers = []
    if len(numbers) != 9:
        raise BadParameter("it takes nine numbers, with commas between")
    return [numbers[:3], numbers[3:6], numbers[6:]]


_OPTIONS = [
    option(
        "--method",
        metavar="NAME",
        type=Choice([DEFAULT_METHOD, *METHODS]),
        help=f"A published method instead of the default: {', '.join(METHODS)}.",
    ),
    option("--wavelet", metavar="NAME", help="For a method: haar, dbN, symN, coifN or dmey."),
    option("--levels", metavar="N", type=int, help="For a method: wavelet levels."),
    option("--spins", metavar="N", type=int, help="For a method: shifted copies to average."),
    option("--border", type=Choice(get_args(Border)), help="For a method: beyond the edges."),
    option("--frames", metavar="N", type=int, help="For multiframe and pure-let: an odd window."),
    option("--estimator", type=Choice(get_args(Estimator)), help="For a method without --sigma."),
    option(
        "--covariance",
        metavar="A,B,...",
        callback=_matrix,
        help="For intercolor and undecimated: the noise's 3 x 3 matrix.",
    ),
    option("--gain", metavar="X", type=float, help="For pure-let: sample values a photon."),
    option("--dark-offset", metavar="X", type=float, help="For pure-let: the value of no light."),
    option("--read-noise", metavar="S", type=float, help="For pure-let: its deviation."),
    option("--distortion", metavar="D", type=float, help="For lloyd-max: more saves bits."),
]


def method_options(command: Command) -> Command:
    """Add them to a command."""
    for add in reversed(_OPTIONS):
        command = add(command)
    return command
